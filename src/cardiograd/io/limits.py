"""What no recording comes near. A file that claims more is refused before anything is allocated."""

from pathlib import Path

from cardiograd.errors import InputError
from cardiograd.record import MAX_LEADS

MAX_CHANNELS = 4 * MAX_LEADS
MAX_RATE_HZ = 100_000.0
MAX_DAYS = 400
MAX_SAMPLES = 1 << 35
MAX_FILE_BYTES = 1 << 40
# For formats that are read whole.
MAX_WHOLE_BYTES = 64 << 30
# Compressed input may grow this many times, or to the smaller size; never beyond the larger.
MAX_GROWTH, _UNPACKED_BYTES = 100, (64 << 20, 8 << 30)


def most_unpacked_bytes(packed_bytes: int) -> int:
    return min(max(MAX_GROWTH * packed_bytes, _UNPACKED_BYTES[0]), _UNPACKED_BYTES[1])


def check_unpacked(path: Path, claimed_bytes: float) -> None:
    """For a format that is compressed within, and says how much it holds."""
    if claimed_bytes > (limit := most_unpacked_bytes(path.stat().st_size)):
        raise InputError(
            f"{path}: claims to hold {claimed_bytes / 2**20:,.0f} MB, and the limit for its size is {limit >> 20:,}. "
            "Save it without compression, or in parts."
        )


def check_size(path: Path, largest: int) -> None:
    if (size := path.stat().st_size) > largest:
        raise InputError(f"{path}: has {size >> 30:,} GB, and the limit is {largest >> 30:,}. Split it into parts.")


def check_shape(path: Path, channels: int, fs: float, samples: float) -> None:
    """`samples` are those of one channel."""
    if channels > MAX_CHANNELS:
        raise InputError(f"{path}: has {channels:,} channels, and the limit is {MAX_CHANNELS:,}. Keep only the ECG.")
    if not 0 < fs <= MAX_RATE_HZ:
        raise InputError(f"{path}: its rate is {fs:g} Hz, not above 0 and up to {MAX_RATE_HZ:,.0f}. Check it.")
    if samples > min(MAX_SAMPLES, MAX_DAYS * 86_400 * fs):
        raise InputError(
            f"{path}: claims {samples:,.0f} samples at {fs:g} Hz; the limits are {MAX_SAMPLES:,} samples and "
            f"{MAX_DAYS} days. Check its rate and length, or split it."
        )

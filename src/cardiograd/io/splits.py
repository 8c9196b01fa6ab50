"""Named lists of records, from `data/splits`."""

from cardiograd.errors import ConfigError
from cardiograd.io.packed import DATA_DIR, packed_table


def split_records(name: str) -> list[str]:
    """The records of a split such as "mitdb/DS2"."""
    known = {
        f"{file.stem}/{split}": records
        for file in sorted((DATA_DIR / "splits").glob("*.yaml"))
        for split, records in packed_table(f"splits/{file.name}")["splits"].items()
    }
    if name not in known:
        raise ConfigError(f"There is no split {name!r}. Use one of: {', '.join(known)}.")
    return [str(record) for record in known[name]]

"""Download of PhysioNet databases, resumable and checked."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from http import HTTPStatus
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import requests

from cardiograd.errors import ConfigError, DownloadError
from cardiograd.io.packed import packed_table
from cardiograd.io.writing import writing_to

_CHECKSUMS = "SHA256SUMS.txt"
_CHECKSUM_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(.+)")
_TIMEOUT_S = 60
_ATTEMPTS = 3


@dataclass(frozen=True)
class Database:
    """An entry of `data/databases.yaml`. `skip` holds patterns of files that are not needed."""

    path: str
    credit: str
    licence: str
    skip: tuple[str, ...] = ()


def find_database(name: str) -> Database:
    """A listed database by name, or any open one as "name/version"."""
    listed = packed_table("databases.yaml")
    if name in listed:
        return Database(**listed[name])
    if re.fullmatch(r"[\w-]+/\d+(\.\d+)*", name):
        return Database(name, "the authors named on its PhysioNet page", "see its PhysioNet page")
    raise ConfigError(f"There is no database {name!r}. Use one of {', '.join(listed)}, or NAME/VERSION.")


def fetch(database: Database, folder: Path, server: str, progress: Callable[[int, int, str], None]) -> int:
    """Bring every file into `folder`, keeping what is already right. Returns their number.

    Args:
        progress: Called with files done, files in all, and a note on the present one.
    """
    base = f"{server.rstrip('/')}/{database.path}"
    with requests.Session() as session:
        # Byte ranges must count the file's own bytes.
        session.headers["Accept-Encoding"] = "identity"
        sums = _checksums(session, f"{base}/{_CHECKSUMS}")
        files = {name: sha for name, sha in sums.items() if not any(fnmatch(name, p) for p in database.skip)}
        for done, (name, sha) in enumerate(files.items()):

            def report(size: int, done: int = done, name: str = name) -> None:
                progress(done, len(files), f"{name} {size / 1e6:.1f} MB")

            with writing_to((folder / name).parent):
                _download(session, f"{base}/{quote(name)}", folder / name, sha, report)
    progress(len(files), len(files), "")
    return len(files)


def _checksums(session: requests.Session, url: str) -> dict[str, str]:
    try:
        response = session.get(url, timeout=_TIMEOUT_S)
        response.raise_for_status()
    except requests.RequestException as error:
        raise DownloadError(f"{url}: {_cause(error)}. Check the name and the connection.") from error
    sums = {}
    for line in response.content.decode("utf-8-sig", errors="replace").strip().splitlines() or [""]:
        if not (match := _CHECKSUM_LINE.fullmatch(line.strip())):
            raise DownloadError(f"{url}: is not a list of checksums. Check the server's address.")
        name = PurePosixPath(match[2])
        if name.is_absolute() or ".." in name.parts or set("\\:") & set(match[2]):
            raise DownloadError(f"{url}: lists {match[2]!r}, outside the database. Use another server.")
        sums[str(name)] = match[1].lower()
    return sums


def _download(session: requests.Session, url: str, file: Path, sha: str, report: Callable[[int], None]) -> None:
    if file.exists() and _sha256(file) == sha:
        return
    partial = file.with_name(f"{file.name}.part")
    for _ in range(_ATTEMPTS):
        try:
            _continue(session, url, partial, report)
        except requests.RequestException as error:
            cause = _cause(error)
            continue
        if _sha256(partial) == sha:
            partial.replace(file)
            return
        partial.unlink()
        cause = "its checksum is wrong"
    raise DownloadError(f"{url}: {cause}. Run the same command again to resume.")


def _continue(session: requests.Session, url: str, partial: Path, report: Callable[[int], None]) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    headers = {"Range": f"bytes={have}-"} if have else {}
    with session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if have and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        response.raise_for_status()
        with partial.open("ab" if response.status_code == HTTPStatus.PARTIAL_CONTENT else "wb") as out:
            for block in response.iter_content(1 << 16):
                out.write(block)
                report(out.tell())


def _cause(error: requests.RequestException) -> str:
    if error.response is not None:
        return f"the server answered {error.response.status_code}"
    return f"the connection failed ({type(error).__name__})"


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()

"""Compressed uploads, which is how portals hand out their whole tables."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath

from solvers.core.errors import InputError

MOST_UNPACKED_BYTES = 128 * 2**20
_MOST_PARTS = 1000
# A .txt beside these is the archive's read-me.
_TABLE_SUFFIXES = ((".csv", ".tsv", ".json"), (".txt",))
ARCHIVE_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def check_unpacked(size: int, parts: int = 1) -> None:
    """Refuse an archive or a workbook that is too large once unpacked."""
    if parts > _MOST_PARTS:
        raise InputError(f"The file has over {_MOST_PARTS:,} parts. Send only the table of data.")
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than {MOST_UNPACKED_BYTES // 2**20} MiB, which is the "
            "limit. Send only the table and the stocks that you need."
        )


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except ARCHIVE_DAMAGE:
        raise InputError(
            "The file is damaged or cut short. Save it again; with curl, send it with "
            "--data-binary or -F, since -d drops bytes."
        ) from None


def gunzipped(content: bytes) -> bytes:
    """Return the content of a gzip file."""
    with _unpacking(), gzip.open(io.BytesIO(content)) as stream:
        unpacked = stream.read(MOST_UNPACKED_BYTES + 1)
    check_unpacked(len(unpacked))
    return unpacked


def part_names(content: bytes) -> list[str]:
    """Return the names in a zip file, once it is known to be within the limits."""
    with _unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    check_unpacked(sum(part.file_size for part in parts), len(parts))
    return [part.filename for part in parts]


def unzipped(content: bytes, names: list[str]) -> Iterator[tuple[str, bytes]]:
    """Yield each of those parts of a zip file, with its name."""
    with _unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in names:
            with archive.open(name) as stream:
                # A part that understates its size stops there, and fails its checksum.
                yield name, stream.read(archive.getinfo(name).file_size + 1)


def table_names(names: list[str]) -> list[str]:
    """Return the parts of a zip file that are tables of text."""
    visible = [name for name in names if not PurePath(name).name.startswith(".")]
    for suffixes in _TABLE_SUFFIXES:
        if found := [name for name in visible if name.lower().endswith(suffixes)]:
            return found
    raise InputError(
        "The file is an archive or a document, but no workbook, and has no CSV, TSV or JSON in it. "
        "Unpack it, and send the table."
    )

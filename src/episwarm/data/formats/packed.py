"""The file inside a gzip, bzip2, xz or zip archive, unpacked no further than the size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from episwarm.data.formats.grid import check_size, choose_part
from episwarm.errors import InputError

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}
_NO_DATA = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|(/|\.(pdf|docx?|html?|md|png|jpe?g))$", re.IGNORECASE)
_CHUNK = 1 << 24


def unpack(origin: str, content: bytes, member: str | int | None) -> tuple[str, bytes, tuple[str, ...]] | None:
    """The name of the file inside (empty if it is the only one), its bytes and any doubt. None if not an archive."""
    try:
        for start, opener in _STREAMS.items():
            if re.match(start, content):
                return "", _within_limit(origin, opener(io.BytesIO(content))), ()
        if not content.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(content)):
            return None
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
                return None
            sizes = {one.filename: one.file_size for one in archive.infolist() if not _NO_DATA.search(one.filename)}
            if not sizes:
                raise InputError(f"{origin} is an archive without a data file.")
            name, doubts = choose_part(origin, "file", sizes, member if len(sizes) > 1 else None)
            check_size(f"{origin}, unpacked,", size=sizes[name])
            return name if len(sizes) > 1 else "", _within_limit(origin, archive.open(name)), doubts
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"{origin} cannot be unpacked ({error}). Download it again, or unpack it yourself.") from None


def _within_limit(origin: str, stream: IO[bytes]) -> bytes:
    unpacked = io.BytesIO()
    with stream:
        while unpacked.write(stream.read(_CHUNK)):
            check_size(f"{origin}, unpacked in part,", size=unpacked.tell())
    return unpacked.getvalue()

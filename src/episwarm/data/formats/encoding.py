"""Which encoding a text file is in."""

import codecs
import re
from itertools import islice

from episwarm.data.source import setting
from episwarm.errors import InputError

# UTF-32 comes first, since its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("cp1252", "mac-roman", "cp850")
_LETTERS = "À-ÖØ-öø-ÿŒœ"
# What Western European text does not have: a run of accents, a capital or a sign within a word, a rare sign.
_NOT_WESTERN = re.compile(
    rf"[{_LETTERS}]{{3}}|[a-z][À-ÖØ-ÞŒ]|[A-Za-z][^\x00-\x7f{_LETTERS}’–—\xa0][a-z]"
    rf"|[^\x00-\x7f{_LETTERS}‘’“”„–—…€£°ºª±µ²³«»§©®×·‰†•¿¡\xa0]"
)


def decode(origin: str, content: bytes, given: str | None) -> tuple[str, str, tuple[str, ...]]:
    """The text, its encoding, and a warning if that is a guess."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    stated = marked or given or _unmarked_utf16(content)
    encoding = stated or "utf-8"
    try:
        return content.decode(encoding), encoding.removesuffix("-sig"), ()
    except LookupError:
        raise InputError(f"{origin}: '{given}' is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    except ValueError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if stated and stated != "utf-8-sig":
        mend = "Save it again as UTF-8" + ("" if marked else f", or {setting('encoding', 'NAME')}")
        raise InputError(f"{origin}, line {line}: the file is not {encoding} text. {mend}.")
    text = content.decode("utf-8", "replace")
    bad = text.count("\ufffd") - content.count("\ufffd".encode())
    # Other encodings form valid UTF-8 only by chance, so a few bad bytes among good ones are damage.
    if marked or len(text) - len(text.encode("ascii", "ignore")) > 3 * bad:
        return text, "utf-8", (f"{origin}, line {line}: bytes that are not UTF-8 ({bad} in all) are read as \ufffd.",)
    encoding = _guess(content)
    doubt = f"{origin} is not UTF-8 and was read as {encoding}. If names look wrong, {setting('encoding', 'NAME')}."
    return content.decode(encoding, "replace"), encoding, (doubt,)


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _guess(content: bytes) -> str:
    # A table is mostly digits, which hide the few telling bytes from a detector: show it only their surroundings.
    runs = islice(re.finditer(rb"[\x80-\xff][^,;\t\r\n]{0,200}", content), 2000)
    cells = (re.split(rb"[,;\t\r\n]", content[max(run.start() - 20, 0) : run.start()])[-1] + run[0] for run in runs)
    sample = b"\n".join(dict.fromkeys(cells))
    # Detectors mistake a handful of Western accents for rarer code pages, so those are tried first.
    for encoding in _WESTERN:
        if not _NOT_WESTERN.search(sample.decode(encoding, "replace")):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_exclusion=["utf_16", "utf_16_be", "utf_16_le", "utf_32"]).best()
    return best.encoding if best else "cp1252"

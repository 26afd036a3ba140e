"""The names of months, weekdays and units of time in many languages, from the Unicode CLDR by way of Babel."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from babel import Locale

# Loading all of Babel's languages would take seconds, and their abbreviations would match most short words.
_LANGUAGES = (
    "en es es_PE pt fr de de_AT it nl ca ro sv da no fi is et lv lt pl cs sk sl hr bs sr sr_Latn sq hu el bg mk ru uk "
    "tr az ka hy kk uz ar ar_SY fa he hi bn ur ta th vi id ms fil zh zh_Hant ja ko sw af"
)
# The vowel signs of Thai and the Indian scripts are no letters to `re`, yet only they tell January from March.
LETTER = r"(?:(?!\d)[\u0900-\u0963\u0981-\u0dff\u0e31-\u0e4e]|[^\W\d_第])"
# In common use, but not in the CLDR.
_ALSO = {"de": {"mrz": 3, "maerz": 3}, "id": {"peb": 2, "pebruari": 2, "agt": 8, "ags": 8, "nop": 11, "nopember": 11}}
# Loading the other languages takes a quarter of a second, which these words need not cost.
ENGLISH = frozenset(re.findall(r"\w+", "age and case cases column count day deaths header new the total value week"))


def unaccented(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    return unicodedata.normalize("NFC", bare).replace("ı", "i")


def months_named(word: str) -> dict[str, int]:
    """The month that an unaccented word names, by language. An English name is looked up no further."""
    if word in _months("en"):
        return {"en": _months("en")[word]}
    return {} if len(word) < 2 or word in ENGLISH else _every_month().get(word, {})


def month_in(word: str, language: str | None) -> int | None:
    """The month that a word names in this language or, failing that, in the first that knows it."""
    return (_months(language).get(word) if language else None) or next(iter(months_named(word).values()), None)


def languages_of(words: set[str]) -> list[str]:
    """Languages that know the most of these month names: several only if they read the names differently."""
    names = sorted(word for word in words if months_named(word))
    if all(name in _months("en") for name in names):
        return ["en"]
    readings = {language: tuple(map(_months(language).get, names)) for language in _LANGUAGES.split()}
    fewest = min(months.count(None) for months in readings.values())
    best = {
        tuple(month_in(name, language) for name in names): language
        for language, months in reversed(readings.items())
        if months.count(None) == fewest
    }
    return list(best.values())


@cache
def weekday_names() -> frozenset[str]:
    """Each word of them."""
    names = (name for language in _LANGUAGES.split() for _, name in _names(_locale(language).days))
    return frozenset(_key(word) for name in names for word in re.split("[ -]", name))


@cache
def unit_names() -> dict[str, str]:
    """Words such as 'vecka' and 'tahun', with the unit that each names."""
    from babel.units import format_unit

    found: dict[str, str] = {}
    for language in _LANGUAGES.split():
        for unit, count in product(("year", "month", "week", "day", "quarter"), (1, 2)):
            word = _key(re.sub(r"\d", "", format_unit(count, f"duration-{unit}", locale=_locale(language))))
            if len(word) > 1 or not word.isascii():
                found.setdefault(word, unit)
    return found


@cache
def _locale(language: str) -> "Locale":
    from babel import Locale

    return Locale.parse(language)


def _names(by_context: Mapping[str, Any]) -> list[tuple[int, str]]:
    """Both as they stand in a date and alone: Polish has 'lipca' and 'lipiec'."""
    contexts = (by_context[context] for context in ("format", "stand-alone"))
    return [pair for widths in contexts for width in ("wide", "abbreviated") for pair in widths[width].items()]


def _key(name: str) -> str:
    """A name without its dots, or its preposition: Catalan has 'de gener' and 'd’abril'."""
    return "".join(re.findall(LETTER, re.sub("^de |^d’", "", unaccented(name))))


@cache
def _months(language: str) -> dict[str, int]:
    """Each name, and each beginning of three letters or more that belongs to one month alone."""
    names = {_key(name): month for month, name in _names(_locale(language).months) if not any(map(str.isdigit, name))}
    beginnings: dict[str, set[int]] = {}
    for name, month in names.items():
        for length in range(3, len(name)):
            beginnings.setdefault(name[:length], set()).add(month)
    return (
        {start: min(months) for start, months in beginnings.items() if len(months) == 1}
        | names
        | _ALSO.get(language, {})
    )


@cache
def _every_month() -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = {}
    for language in _LANGUAGES.split():
        for word, month in _months(language).items():
            found.setdefault(word, {})[language] = month
    return found

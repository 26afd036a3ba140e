"""Paper does not scroll and MathML does not wrap, so a long formula is printed smaller. The page has no script to
measure it with: each formula carries an estimate of its width, which errs on the wide side.
"""

import re
from xml.etree.ElementTree import Element, fromstring

_LETTER, _SPACE_ABOUT_A_SIGN, _SCRIPT = 0.62, 0.5, 0.75  # in ems


def with_widths(formulas: str) -> str:
    def marked(found: re.Match[str]) -> str:
        return f'<math style="--ems: {_ems(fromstring(found[0])):.0f}"{found[1]}'

    return re.sub(r"<math(.*?</math>)", marked, re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", formulas))


def _ems(element: Element) -> float:
    parts = [_ems(part) for part in element]
    if element.tag in ("mfrac", "mtable", "munder", "mover", "munderover"):
        return max(parts, default=0) + 0.3
    if element.tag in ("msub", "msup", "msubsup"):
        return parts[0] + _SCRIPT * max(parts[1:])
    return sum(parts) + _LETTER * len(element.text or "") + _SPACE_ABOUT_A_SIGN * (element.tag in ("mo", "mtd"))

"""Break the LaTeX of an equation into lines that fit a page. TeX does not break displayed mathematics by itself.

Widths are estimates in points, for Computer Modern at 10 pt, and err on the wide side.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

LINE = 310.0  # An article on A4 has lines of 345 pt, and an equation's number needs some of that.
_INDENT = 20.0
_MOST_ROWS = 12  # in one block, within which no page can break
_TOKEN = re.compile(
    r"\\text\{(?:\\text[a-z]+\{\}|\\.|[^\\{}])*\}|\\(?:begin|end)\{\w+\}|\\(?:left|right)(?![a-z])(?:\\[a-z]+|\\.|.)"
    r"|\\[A-Za-z]+|\\.|\S"
)
_SIGNS = {"+", "-", "=", "<", ">", r"\le", r"\leq", r"\ge", r"\geq", r"\neq", r"\in", r"\to", r"\wedge", r"\vee"}
_WIDTHS = {r"\,": 1.7, r"\cdot": 7.3, ",": 4.5, ".": 2.8, r"\quad": 10, r"\mathit": 0, r"\operatorname": 0}
_WIDTHS |= dict.fromkeys((r"\Bigl", r"\Bigr"), 1.2)
_WIDTHS |= dict.fromkeys("ijlt", 4.2) | dict.fromkeys("mwMWNHK", 10.0) | dict.fromkeys(_SIGNS, 13.0)
_WIDTHS |= {rf"\{name}": 19 for name in ("min", "max", "log", "exp", "sin", "cos", "arg")} | {r"\tanh": 23}


@dataclass(frozen=True)
class _Box:
    latex: str
    width: float
    opened: Sequence["_Box"] = ()  # the same meaning in boxes that can stand on different lines
    depth: int = 0  # the number of opened brackets around it


def width(latex: str) -> float:
    return _width(_boxes(iter(_TOKEN.findall(latex))))


def fit_to_page(latex: str) -> str:
    """The equation as it is if it fits one line, and otherwise in blocks of lines. It is for amsmath's `gather`."""
    if len(found := lines(latex)) == 1:
        return latex
    return " \\notag \\\\\n".join(stacked(found[i : i + _MOST_ROWS]) for i in range(0, len(found), _MOST_ROWS))


def stacked(rows: Sequence[str]) -> str:
    return "\\begin{aligned}[t]\n" + " \\\\\n".join(f"&{row}" for row in rows) + "\n\\end{aligned}"


def lines(latex: str, room: float = LINE) -> list[str]:
    """Broken before a sign where that can be, and within as few brackets as can be."""
    if width(latex) <= room:
        return [latex]
    rest, found = list(_flat(_boxes(iter(_TOKEN.findall(latex))), 0.75 * room)), list[str]()
    while rest:
        space, used, ends = room - 2 * _INDENT * bool(found), 0.0, []
        for end, box in enumerate(rest):
            if end and box.latex[0] not in "^_" and not rest[end - 1].latex.startswith(r"\Bigl"):
                awkward = 0 if box.latex in _SIGNS or box.latex.startswith(r"\text") else 1 if box.latex == r"\," else 2
                ends.append(((used < 0.3 * space, awkward, box.depth, -end), end))
            if (used := used + box.width) > space and ends:
                break
        else:
            ends = [((False, 0, 0, 0), len(rest))]
        line, rest = rest[: min(ends)[1]], rest[min(ends)[1] :]
        words = [r"\times" if i == 0 and box.latex == r"\," else box.latex for i, box in enumerate(line)]
        found.append(r"\quad {} " * bool(found) + " ".join(words))
    return found


def _flat(boxes: Sequence[_Box], most: float, depth: int = 0) -> Iterator[_Box]:
    for box in boxes:
        if box.opened and (box.width > most or box.latex.startswith(r"\text{")):
            yield from _flat(box.opened, most, depth + 1)
        else:
            yield replace(box, depth=depth)


def _width(boxes: Sequence[_Box]) -> float:
    return sum(box.width for box in boxes)


def _joined(boxes: Sequence[_Box]) -> str:
    return " ".join(box.latex for box in boxes)


def _bracketed(boxes: Sequence[_Box], power: str = "", left: str = "(", right: str = ")") -> list[_Box]:
    return [_Box(rf"\Bigl{left}", 7), *boxes, _Box(rf"\Bigr{right}{power}", 7 + 3.2 * len(power))]


def _boxes(tokens: Iterator[str], closing: list[str] | None = None) -> list[_Box]:
    """Up to the token that closes them, which is put in `closing`."""
    found = []
    for token in tokens:
        if token == "}" or token.startswith((r"\right", r"\end")):
            (closing if closing is not None else []).append(token)
            break
        found.append(_box(token, tokens))
    return found


def _box(token: str, tokens: Iterator[str]) -> _Box:
    closing: list[str] = []
    if token == "{":
        inside = _boxes(tokens)
        return _Box(f"{{{_joined(inside)}}}", _width(inside), inside)
    if token.startswith(r"\left"):
        inside = _boxes(tokens, closing)
        opened = _bracketed(inside, "", token.removeprefix(r"\left"), closing[0].removeprefix(r"\right"))
        return _Box(f"{token} {_joined(inside)} {closing[0]}", _width(inside) + 14, opened)
    if token.startswith(r"\begin"):
        return _cases(token, _boxes(tokens, closing), closing[0])
    if token.startswith(r"\text{"):
        words = re.findall(r"\s*\S+\s*", token[6:-1])
        opened = [_box(rf"\text{{{word}}}", tokens) for word in words] if len(words) > 1 else []
        letters = re.sub(r"\\text[a-z]+\{\}|\\.", "x", token[6:-1])
        return _Box(token, sum(8.3 if sign.isupper() or sign in "mw" else 4.9 for sign in letters), opened)
    if token not in (r"\frac", r"\sqrt", r"\mathit", "^", "_"):
        return _Box(token, _WIDTHS.get(token, 8.0 if token.lstrip("\\")[:1].isupper() else 5.8))
    first = _box(next(tokens), tokens)
    if token == r"\frac":
        second = _box(next(tokens), tokens)
        opened = [*_bracketed(first.opened), _Box(r"\,", 1.7), *_bracketed(second.opened, "^{-1}")]
        return _Box(token + first.latex + second.latex, max(first.width, second.width) + 2.4, opened)
    if token == r"\sqrt":
        return _Box(token + first.latex, first.width + 10, _bracketed(first.opened, "^{1/2}"))
    if token == r"\mathit":
        return _Box(token + first.latex.replace(" ", ""), first.width)
    raised = [_Box(r"\text{\textasciicircum{}}", 5), *_bracketed(first.opened)] if token == "^" else []
    return _Box(token + first.latex, 0.8 * first.width + 0.5, raised)


def _cases(begin: str, inside: list[_Box], end: str) -> _Box:
    widths = [[0.0]]
    for box in inside:
        if box.latex == "\\\\":
            widths.append([0.0])
        elif box.latex == "&":
            widths[-1].append(10.0)
        else:
            widths[-1][-1] += box.width
    columns = [max(row[i] for row in widths if i < len(row)) for i in range(max(map(len, widths)))]
    inline = [_Box({"&": r"\quad", "\\\\": r";\quad"}[b.latex], 14) if b.latex in ("&", "\\\\") else b for b in inside]
    return _Box(f"{begin} {_joined(inside)} {end}", sum(columns) + 16, _bracketed(inline, "", r"\{", r"\}"))

"""Equations as MathML, which browsers set with no script, font or network."""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from episwarm.model.graph import ZERO, Expr
from episwarm.model.parser import parse
from episwarm.model.symbolic import as_latex, latex_name, readable, to_sympy
from episwarm.study import Study
from episwarm.study.dynamics.equations import split_flow

_TEXT = re.compile(r"\\text\{((?:\\text[a-z]+\{\}|\\.|[^\\{}])*)\}")
_SIGNS = {"backslash": "\\", "asciicircum": "^", "asciitilde": "~", "less": "<", "greater": ">"}


def mathml(latex: str) -> Markup:
    """Users' text is lifted out before the converter sees it, and put back escaped."""
    if rows := re.fullmatch(r"(.*)\\begin\{aligned\}\[t\]\n&(.*)\n\\end\{aligned\}", latex, re.DOTALL):
        return Markup("<br>").join(map(mathml, (rows[1] + rows[2]).split(" \\\\\n&")))
    texts: list[str] = []

    def lift(found: re.Match[str]) -> str:
        texts.append(re.sub(r"\\text([a-z]+)\{\}|\\(.)", lambda m: m[2] or _SIGNS.get(m[1], ""), found[1]))
        return rf"\text{{{len(texts) - 1}}}"

    def written(element: Element) -> str:
        text = html.unescape(element.text or "")
        if element.tag == "mtext" and text.isdecimal():
            text = texts[int(text)].replace(" ", "\u00a0")
        attributes = "".join(f' {key}="{html.escape(value)}"' for key, value in element.attrib.items())
        return f"<{element.tag}{attributes}>{html.escape(text)}{''.join(map(written, element))}</{element.tag}>"

    # The converter would space the letters of a word as factors.
    [row] = convert_to_element(_TEXT.sub(lift, latex.replace(r"\mathit{", r"\text{")))
    # MathML does not break lines, so each term is a formula of its own and the page wraps between them.
    terms = [""]
    for element in row:
        sign = element.tag == "mo" and html.unescape(element.text or "") in ("+", "−")
        if sign and not terms[-1].endswith("=</mo>"):
            element.set("form", "infix")
            terms.append("")
        if element.tag == "mtext" and (element.text or "").isdecimal() and " " in texts[int(str(element.text))].strip():
            terms += [html.escape(texts[int(str(element.text))]), ""]
        else:
            terms[-1] += written(element)
    formula = '<math displaystyle="true"><mrow>{}</mrow></math>'
    return Markup("".join(formula.format(term) if term.startswith("<") else term for term in terms))


def model_equations(study: Study) -> Iterator[str]:
    """The model as LaTeX, in the names that the study gives."""
    spec = study.spec
    rates = {name: parse(spec.equations[name]) if name in spec.equations else ZERO for name in spec.initial}
    between_groups = []
    for name in spec.flows:
        source, target, text = split_flow(study.document, spec, name)
        if "[" in source + target:
            ends = [_shown(parse(end)) if end else "" for end in (source, target)]
            between_groups.append(rf"{ends[0]} \to {ends[1]} : {_shown(parse(text))}")
            continue
        for state, sign in ((source, -1), (target, 1)):
            if state:
                rates[state] = rates[state] + parse(text) if sign > 0 else rates[state] - parse(text)
    yield from (rf"\frac{{d{{{latex_name(name)}}}}}{{dt}} = {_shown(rate)}" for name, rate in rates.items())
    yield from between_groups
    for name, formula in spec.define.items():
        if isinstance(formula, str):
            yield f"{latex_name(name)} = {_shown(parse(formula))}"


def _shown(expr: Expr) -> str:
    return as_latex(to_sympy(expr)) if readable(expr) else r"\text{(too long to set; see the study file)}"

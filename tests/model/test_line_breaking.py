import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episwarm.model.line_breaking import LINE, fit_to_page, lines, width
from episwarm.model.parser import parse
from episwarm.model.symbolic import as_latex, latex_text, to_sympy


@pytest.mark.parametrize(
    ("latex", "measured"),
    [
        (r"\frac{\beta\,\sigma}{\left(\mu + \sigma\right)\,\left(\delta + \gamma + \mu\right)}", 86.6),
        (r"\frac{d\lambda_{S}}{dt} = \mathit{Lambda} - \mathit{muh}\,M_{v} + 2\,W^{2}", 148.7),
        (r"\sqrt{a\,b + c} + \text{where it is slack}", 118.5),
    ],
)
def test_a_width_is_a_little_over_that_which_pdflatex_gives(latex, measured):
    assert measured < width(latex) < 1.3 * measured


def test_what_fits_is_left_alone():
    assert fit_to_page(r"R_0 = \frac{\beta}{\gamma}") == r"R_0 = \frac{\beta}{\gamma}"


sums = st.integers(5, 18).map(lambda n: "(" + " + ".join(f"beta_{i} * S{i}" for i in range(n)) + ")")
shapes = st.sampled_from(["{} * {}", "{} / (x + {})", "sqrt({} / {})", "exp({}) - {}", "where(t < 1, {}, -{})"])


@settings(max_examples=8, derandomize=True)
@given(shapes, sums, sums)
def test_every_line_fits_is_balanced_and_loses_no_symbol(shape, first, second):
    latex = as_latex(to_sympy(parse(shape.format(first, second))))
    found = lines(latex)
    for line in found:
        assert width(line) <= LINE
        assert line.count(r"\left") == line.count(r"\right")
        assert len(re.findall(r"(?<!\\)\{", line)) == len(re.findall(r"(?<!\\)\}", line))
    assert re.findall(r"_\{[\d ]+\}", "".join(found).replace(" ", "")) == re.findall(r"_\{\d+\}", latex)


def test_a_sentence_breaks_between_words_and_a_long_equation_between_blocks():
    found = fit_to_page(latex_text("a {word} & " * 200))
    assert found.count(r"\&") == 200
    assert found.count(r"\notag") + 1 == found.count(r"\begin{aligned}") > 1

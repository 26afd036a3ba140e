import pytest
from hypothesis import given
from hypothesis import strategies as st

from episwarm.errors import nearest, suggest


@pytest.mark.parametrize(
    ("typed", "known", "meant"),
    [
        ("betta", "beta delta", "beta"),
        ("gmama", "gamma sigma", "gamma"),
        ("ned", "start end", "end"),
        ("Ee", "S E I", "E"),
        ("i", "S I R", "I"),
        ("RO", "R R0", "R0"),
        ("gamma", "gamma1 gamma2 beta", "gamma1 gamma2"),
        ("pop", "population polish", "population"),
        ("cases", "date new_cases", "new_cases"),
        ("per group", "per_group per_region", "per_group"),
        ("fireflies", "firefly sparrow", "firefly"),
        ("austrlia.toml", "australia.toml bison.toml", "australia.toml"),
        ("australia", "australia.toml bison.toml", "australia.toml"),
    ],
)
def test_a_slip_finds_its_name(typed, known, meant):
    assert nearest(typed, known.split()) == meant.split()


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("sigma", "gamma"),
        ("delta", "beta theta"),
        ("mean", "min max"),
        ("max", "min"),
        ("Sm", "Sh S"),
        ("R0", "R"),
        ("log10", "log"),
        ("2021", "2020 2022"),
        ("gamma3", "gamma1 gamma2"),
        ("infected", "infection"),
        ("new_deaths", "new_cases"),
        ("flu.toml", "sir.toml"),
        ("a.toml", "b.toml"),
        ("beta", "beta"),
        ("beta", "beta1 beta2 beta3 beta4"),
        ("", "a"),
    ],
)
def test_another_name_is_no_slip(typed, known):
    assert suggest(typed, known.split()) == f"Choose from: {', '.join(known.split())}."


def test_names_that_tie_are_all_offered():
    assert suggest("beta", ["beta1", "beta2"]) == "Did you mean 'beta1' or 'beta2'?"


@given(st.text("abcdefgh", min_size=5, max_size=20), st.data())
def test_any_one_keystroke_is_forgiven(name, data):
    at = data.draw(st.integers(0, len(name) - 2))
    before, (one, two), after = name[:at], name[at : at + 2], name[at + 2 :]
    for middle in (two, "z" + two, one + "z" + two, two + one):
        typed = before + middle + after
        assert typed == name or nearest(typed, [name, "unrelated"]) == [name]

import pytest
from epidemics import KNOWN, LATENT, SEIR, START, study_of
from hypothesis import given
from hypothesis import strategies as st

from episwarm import InputError
from episwarm.model.program import evaluate
from episwarm.model.terms import split
from episwarm.study.dynamics.infection import infection_of


def found(study):
    return infection_of(study, study.values)


@pytest.mark.parametrize("name", KNOWN)
def test_the_infected_states_and_the_entries_are_found(name):
    infection = found(KNOWN[name].study())
    assert (set(infection.infected), set(infection.new)) == tuple(
        set(names.split()) for names in (KNOWN[name].infected, KNOWN[name].entered)
    )


@pytest.mark.parametrize("name", ["closed", "quarantine", "counter", "factored equations", "no susceptible state"])
def test_the_incidence_is_the_infections_and_nothing_else(name):
    study = KNOWN[name].study()
    state = {"S": 600, "I": 100, "R": 300, "Q": 7, "C": 7}
    [incidence] = evaluate([found(study).incidence], study.values | state)
    assert incidence == pytest.approx(0.9 * 600 * 100 / (1 if name == "counter" else 1000))


def test_a_parameter_that_is_zero_or_has_no_value_changes_nothing():
    study = study_of(SEIR, LATENT, parameters={"b": 0, "k": {"min": 0, "max": 1}})
    assert found(study).infected == ("E", "I")


def test_a_bare_name_means_every_group():
    named = {"infected": ["E", "I", "R[old]"], "infections": ["f0"]}
    infection = found(study_of(SEIR, LATENT, groups={"names": ["young", "old"]}, analyze=named))
    assert infection.infected == ("E[young]", "E[old]", "I[young]", "I[old]", "R[old]")
    assert list(infection.new) == ["E[young]", "E[old]"]


def test_named_flows_settle_the_infected_states():
    infection = found(KNOWN["reservoir"].study(analyze={"infections": ["f0", "f2"]}))
    assert (infection.infected, list(infection.new)) == (("I", "W"), ["I", "W"])


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"infected": ["Ee", "I"]}, "no state 'Ee'. Did you mean 'E'"),
        ({"infections": ["f9"]}, "no flow into a state 'f9'"),
        ({"infected": []}, "empty list"),
        ({"infected": ["I"]}, "also passes through E"),
        ({"infected": ["E"]}, "also passes through I"),
        ({"infected": ["I"], "infections": ["f0"]}, "enters E"),
    ],
)
def test_wrong_names_are_refused(named, message):
    with pytest.raises(InputError, match=message):
        found(study_of(SEIR, LATENT, analyze=named))


@pytest.mark.parametrize("model", ["S -> I : k*S; I -> R : g*I", "-> I : b*R; -> R : c*I; die I R", "I' = b*I - c*I^2"])
def test_where_it_is_unclear_the_user_is_asked(model):
    with pytest.raises(InputError, match=r"Name them in \[analyze\]"):
        found(study_of(model, START))


formulas = st.recursive(
    st.sampled_from(["S", "I", "R", "b", "g", "1", "2"]),
    lambda x: (
        st.builds("({} {} {})".format, x, st.sampled_from("+-*"), x)
        | st.builds("(-{} / (S + I))".format, x)
        | st.builds("where(S < I, {}, {})".format, x, x)
    ),
    max_leaves=20,
)


@given(formulas)
def test_the_terms_of_an_equation_add_up_to_it(formula):
    study = study_of(f"I' = {formula}", START)
    values, rate = study.values | {"S": 0.7, "I": 1.3, "R": 0.4}, study.system.rates[1]
    [terms] = split([rate], "SIR", values)
    whole, *parts = evaluate([rate, *(term.sign * term.size for term in terms)], values)
    assert sum(parts) == pytest.approx(whole, abs=1e-9)

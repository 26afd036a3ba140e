import numpy as np
import pytest
from support import sir

RIGHT = np.array([[9, 4.2], [1.3, 8]])  # for groups of 2000 and 6000


@pytest.mark.parametrize(
    ("force", "by_column"),
    [("C @ (I / N)", False), ("(2 * C) @ share", False), ("(I / (S + I + R)) @ C", True), ("C @ I / N", True)],
)
@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_is_queried_if_it_is_the_wrong_way_round_for_its_use(force, by_column, transposed):
    study = sir(
        groups={"names": ["young", "old"]},
        flows={"infection": f"S -> I : beta * S * ({force})"},
        define={"share": "I / N"},
        initial={"S": "N - I"},
        parameters={"N": [2000, 6000], "C": (RIGHT.T if transposed else RIGHT).tolist()},
    )
    assert any("wrong way round" in warning for warning in study.warnings) == (transposed != by_column)

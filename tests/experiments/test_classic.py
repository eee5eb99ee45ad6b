"""The classic systems, against their shapes and loads worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import fairlib as fl
from fairlib import experiments as ex


@pytest.mark.parametrize(
    ("name", "skills", "rates"),
    [
        ("V", [[1, 1]], [1 / 2, 1 / 4]),
        ("N", [[1, 0], [1, 1]], [4 / 3, 7 / 15]),
        ("W", [[1, 1, 0], [0, 1, 1]], [8 / 15] * 3),
        ("X", [[1, 1], [1, 1]], [9 / 8, 3 / 4]),
        ("M", [[1, 0], [1, 1], [0, 1]], [1.4, 1.4]),
    ],
)
def test_shape_and_demand(name, skills, rates):
    """`rates` keep one worker in each pool busy all the time."""
    team = ex.classic_team(name, load=0.9, pool=3)
    assert name in ex.CLASSIC and (team.qualified == np.repeat(skills, 3, axis=0)).all()
    assert team.rates == approx(0.9 * 3 * np.array(rates))


def test_an_unknown_system_is_refused():
    with pytest.raises(fl.InputError, match="Choose from 'V', 'N'"):
        ex.classic_team("Y")

"""Tuning a rival's own parameters, and tuning for a holding cost."""

import numpy as np
import pytest

import fairlib as fl

pytestmark = pytest.mark.usefixtures("short_tuning")
# One worker, and two types of 1 s, at a load of 0.8.
V = fl.Team([[1.0, 1.0]], [0.4, 0.4])
HOLDING = {"objective": "absolute", "weights": {1: 5}, "worst_share": 1}


@pytest.mark.parametrize("family", [{"line": True}, {"rival": "Generalised c-mu"}])
def test_a_holding_cost_leads_to_the_c_mu_rule(family):
    # Cobham's formula gives the waits under strict priority, which is best here.
    first, second = 0.8 / (1 - 0.4), 0.8 / (1 - 0.4) / (1 - 0.8)
    policy = fl.tune(V, 1, effort=0.5, **HOLDING, **family)
    cost = fl.simulate(V, policy, 20, 2).by_type["wait"] @ [1, 5]
    assert cost == pytest.approx(second + 5 * first, rel=0.04)


def test_a_priced_policy_favours_the_type_that_costs_more():
    team = fl.Team([[1.0, 1.0]] * 2, [0.9, 0.3])
    weights = {"weights": {1: 20}}
    policy = fl.tune(team, 1, effort=0.3, priced=True, **HOLDING | weights)
    ours, even = (fl.simulate(team, m, 5, 2).by_type["wait"] for m in (policy, "Shortest queue"))
    assert ours @ (team.rates * [1, 20]) < 0.9 * even @ (team.rates * [1, 20])


def test_a_tuned_rival_evens_the_waits_that_its_defaults_do_not():
    team = fl.Team([[1.0, 4.0]], [0.3, 0.1])
    tuned = fl.tune(team, 1, effort=0.5, objective="seconds", rival="MaxWeight")
    before, after = (fl.simulate(team, m, 20, 2).by_type["wait"] for m in ("MaxWeight", tuned))
    assert np.ptp(after) < 0.25 * np.ptp(before) and after.max() < before.max()


def test_a_rival_is_held_to_the_cap_of_our_own_policy():
    team = fl.teleoperation()
    usual = fl.simulate(team, "SIM-F(PS)", 3, 2).max_workload
    tuned = fl.tune(team, effort=0.2, rival="Never queue")
    before, after = (fl.simulate(team, m, 3, 2).max_workload for m in ("Never queue", tuned))
    assert after < usual + 0.005 < before


def test_the_wait_in_seconds_has_two_names_everywhere():
    results = [fl.simulate(V, fl.FairLine(name), 0.2, 1) for name in ("absolute", "seconds")]
    assert results[0].by_type.equals(results[1].by_type)
    plans = [fl.solve_wait(V, objective=name) for name in ("absolute", "seconds")]
    assert plans[0].value == plans[1].value == pytest.approx(4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rival": "GTW"}, "has no free parameters"),
        ({"rival": "Max Weight"}, "Did you mean 'MaxWeight'"),
        ({"rival": "MinDrift", "line": True}, "Leave out priced and line"),
    ],
)
def test_a_rival_that_cannot_be_tuned_is_explained(options, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.tune(V, **options)

import numpy as np
import pytest

import fairlib as fl
from fairlib import experiments as ex
from fairlib.tuning import tune as tuning

TEAM = fl.teleoperation(kappa=4)


def test_the_tuned_policy_beats_sim_f_on_other_draws():
    policy = fl.tune(TEAM, effort=0.15)
    gain = ex.against_sim_f(policy, ex.Scale(days=14, runs=4, seed=7))
    assert gain.wait_ratio < 0.6
    assert gain.extra_workload < 0.003
    assert gain.mean_wait_ratio < 1.05
    assert list(policy.check.index) == ["Tuned", "SIM-F(PS)", "SIM-F(PT)", "SIM(PS)"]


def test_a_cap_is_kept_on_other_draws(short_tuning):
    result = fl.simulate(TEAM, fl.tune(TEAM, max_workload=0.72, effort=0.15), 4, 4, seed=7)
    assert result.max_workload < 0.725
    assert result.max_relative_wait < fl.solve_wait(TEAM).lower_bound / 2


def test_the_policy_depends_on_the_seed_and_not_on_cores_or_global_state(short_tuning):
    team, state = fl.teleoperation(kappa=4, types=3), np.random.get_state()  # noqa: NPY002
    one, two, other = (
        fl.tune(team, seed=s, jobs=j, effort=0.02) for s, j in [(0, 1), (0, 2), (1, 2)]
    )
    assert one.table.equals(two.table)
    assert not one.table.equals(other.table)
    assert (np.random.get_state()[1] == state[1]).all()  # noqa: NPY002


@pytest.mark.parametrize(("cap", "free_first"), [(None, True), (0.66, False)])
def test_a_failed_search_is_reported_and_a_method_within_the_cap_returned(
    short_tuning, monkeypatch, cap, free_first
):
    monkeypatch.setattr(tuning, "search", lambda *_: np.zeros((21, 2)))  # blind to the queues
    with pytest.warns(fl.TuningWarning, match="so SIM.* is returned"):
        policy = fl.tune(TEAM, cap)
    assert isinstance(policy, fl.Routed)
    assert policy.free_first == free_first


@pytest.mark.parametrize(
    ("team", "options", "cause"),
    [
        (TEAM, {"max_workload": 0.6}, r"least possible is 0\.656"),
        (TEAM, {"effort": 0}, "effort"),
        (TEAM.scaled(0), {}, "no demand"),
        (TEAM.scaled(2), {}, "No routing can serve"),
    ],
)
def test_what_cannot_be_tuned_is_refused(team, options, cause):
    with pytest.raises(ValueError, match=cause):
        fl.tune(team, **options)


def test_a_tie_is_no_gain(short_tuning):
    with pytest.warns(fl.TuningWarning, match="does not shorten"):
        fl.tune(fl.Team([[5.0]], [0.1]), effort=0.01)

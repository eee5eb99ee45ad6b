"""The paper's teams, against values from an independent reading of the paper."""

import pytest
from pytest import approx

import fairlib as fl
from fairlib import experiments as ex


@pytest.mark.parametrize(
    ("figure", "least"),
    [
        (6, [0.838, 0.558, 0.544]),
        (7, [0.875, 0.777, 0.777]),
        (8, [0.856, 0.638]),
        (9, [0.821, 0.603]),
    ],
)
def test_least_workloads_of_the_measured_teams(figure, least):
    (experiment,) = ex.FIGURES[figure]
    teams = [team for x, team in experiment.teams().items() if not experiment.is_generated(x)]
    assert [fl.bottleneck(team).workload for team in teams] == approx(least, abs=5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_generated_teams_only_add_to_smaller_ones(seed):
    for option, small, large in [("types", 5, 6), ("workers", 10, 14)]:
        fewer, more = (
            fl.teleoperation(kappa=None, seed=seed, **{option: n}).mean_service
            for n in (small, large)
        )
        assert len(more.columns if option == "types" else more) == large
        assert more.loc[fewer.index, fewer.columns].equals(fewer)


def test_generated_values_follow_the_recipe():
    measured, types, workers = ex.measured_durations(), ex.new_types(400), ex.new_workers(200)
    assert types.mean(axis=None) == approx(7.5, abs=0.4)
    assert types.min(axis=None) >= 1
    assert ((workers >= measured.min()) & (workers <= measured.max())).all(axis=None)
    assert (workers <= measured.median()).any(axis=1).all()
    assert not ex.new_workers(2, seed=1).equals(workers[:2])


@pytest.mark.parametrize(
    ("team", "worst"),
    [(fl.teleoperation(kappa=3), 3.27), (fl.teleoperation(60_000, None, "fourth"), 2.50)],
)
def test_the_worst_of_the_least_workload_routings(team, worst):
    plan = ex.worst_workload_optimum(team)
    assert plan.max_workload == approx(fl.bottleneck(team).workload)
    assert plan.max_relative_wait == approx(worst, abs=0.005)


def test_every_published_bar_has_a_setting():
    ours = {
        (panel, str(x), method)
        for experiments in ex.FIGURES.values()
        for experiment in experiments
        for panel in experiment.panels
        for x in experiment.values
        for method in fl.METHODS
    }
    assert len(ours) == 516
    assert ours == set(ex.published()[["panel", "x", "method"]].itertuples(index=False))


def test_a_claim_fails_at_a_decisive_scale_and_is_remarked_on_below_it(capsys):
    with pytest.raises(AssertionError, match="pigs fly"):
        ex.Scale(28, 10).expect(False, "pigs fly")
    ex.Scale(1, 2).expect(False, "pigs fly")
    assert "too short to confirm that pigs fly" in capsys.readouterr().out

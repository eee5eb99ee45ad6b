"""What `solve_dispatch` says of its own result, and what it does with its time."""

import itertools

import pytest
from pytest import approx

import fairlib as fl
from fairlib.bounds import solve, trials
from fairlib.tuning import priced_search
from fairlib.tuning import tune as tuning


def test_nothing_is_optimal_without_enough_tasks_of_every_type(short_tuning):
    """Two M/M/1 queues, whose relative waits are 3/7 and 1. A run sees few of the second."""
    best = fl.solve_dispatch(fl.Team([[0.01, None], [None, 3600]], [30, 0.5 / 3600]))
    assert best.status != "optimal" and best.lower_bound <= 1
    assert best.rare_types == (1,) and "Too few tasks of '1'" in repr(best)


def test_nothing_is_optimal_to_a_gap_finer_than_its_simulation():
    found = trials.Measured(value=1, ci=0.03, workload=0.5, rare_types=())
    assert found.is_known_to(0.05) and not found.is_known_to(0.02)


def test_a_low_cap_is_kept_as_closely_as_a_high_one():
    """The slow worker must take a few tasks. An independent linear program gives 0.00390 s."""
    best = fl.solve_dispatch(fl.Team([[1], [10]], [0.05]), 0.046, objective="seconds", jobs=1)
    assert best.objective == "absolute" and best.lower_bound <= 0.003905
    assert best.status == "optimal" and best.max_workload <= 0.046 * 1.003
    assert best.value == approx(0.0039, rel=0.03)


def test_a_short_time_limit_shortens_the_tuning_too(monkeypatch):
    """Counted in tasks, of which a core simulates some millions a second."""
    tasks = []

    def counted(team, method, days, runs, *rest, **options):
        tasks.append(days * runs * team.tasks_per_day)
        return fl.simulate(team, method, days, runs, *rest, **options)

    monkeypatch.setattr(tuning, "simulate", counted)
    monkeypatch.setattr(trials, "simulate", counted)
    monkeypatch.setattr(trials, "MOST_BATCHES", 1)  # the others are made only if there is time
    best = fl.solve_dispatch(fl.teleoperation(kappa=3), time_limit=1)
    assert sum(tasks) < 2e6 and best.lower_bound < best.value


def test_a_late_tuning_stops_after_the_generation_it_is_in(monkeypatch, short_tuning):
    generations, judge = itertools.count(), priced_search.PricedSearch._judge

    def counted(*arguments):
        next(generations)
        return judge(*arguments)

    monkeypatch.setattr(priced_search.PricedSearch, "_judge", counted)
    monkeypatch.setattr(solve._Clock, "has_passed", lambda clock, share: True)
    monkeypatch.setattr(trials, "MOST_BATCHES", 1)
    fl.solve_dispatch(fl.teleoperation(kappa=3), time_limit=120)
    assert next(generations) == 1


@pytest.mark.parametrize(
    ("means", "is_useless"), [([[1.0], [100.0]], True), ([[1.0], [1.1]], False)]
)
def test_a_useless_bound_is_announced_early(means, is_useless, monkeypatch, short_tuning, recwarn):
    """In a line, a relative wait is bounded as if the slowest worker served every task."""
    monkeypatch.setattr(solve, "FORECAST_SECONDS", 0)
    fl.solve_dispatch(fl.Team(means, [0.5]), line=True)
    said = [str(w.message) for w in recwarn if w.category is fl.BoundWarning]
    assert len(said) == is_useless and all("objective='absolute'" in text for text in said)

import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from fairlib.simulation import run
from fairlib.simulation.execution import executors, run_cache

TEAMS = {"light": fl.teleoperation(60_000, None), "heavy": fl.teleoperation(120_000, None)}
METHODS = ["SIM(PS)", "GTW"]


def small_sweep(**options):
    return fl.sweep(**({"teams": TEAMS, "methods": METHODS, "days": 0.2, "runs": 3} | options))


@pytest.fixture
def computed(monkeypatch):
    jobs, execute = [], executors._execute
    monkeypatch.setattr(
        executors, "_execute", lambda batch, tell: jobs.extend(batch) or execute(batch, tell)
    )
    return jobs


def test_a_sweep_gives_the_numbers_of_simulate():
    table = fl.summarise(small_sweep()).set_index(["team", "method"])
    alone = fl.simulate(TEAMS["heavy"], "GTW", 0.2, 3).summary.loc["mean_wait"]
    assert len(table) == 4
    assert table.loc[("heavy", "GTW"), ["mean_wait", "mean_wait_ci"]].tolist() == pytest.approx(
        alone.tolist()
    )


def test_an_interrupted_sweep_resumes(tmp_path, computed, monkeypatch):
    store = run_cache.store

    def store_five(folder, key, outcome):
        if len(list(tmp_path.iterdir())) == 5:
            raise KeyboardInterrupt
        store(folder, key, outcome)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run_cache, "store", store_five)
        small_sweep(cache=tmp_path)
    computed.clear()
    resumed = small_sweep(cache=tmp_path)
    assert len(computed) == 12 - 5
    pd.testing.assert_frame_equal(resumed, small_sweep(), check_exact=True)


def test_damaged_entries_are_recomputed(tmp_path, computed):
    first = small_sweep(cache=tmp_path)
    cut, flipped, swapped, intact, *_ = tmp_path.iterdir()
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[400] ^= 1
    flipped.write_bytes(content)
    swapped.write_bytes(intact.read_bytes())
    pd.testing.assert_frame_equal(small_sweep(cache=tmp_path), first, check_exact=True)
    assert len(computed) == 12 + 3


@pytest.mark.parametrize(
    ("change", "new_runs"),
    [
        ({}, 0),
        ({"jobs": 1}, 0),
        ({"runs": 4}, 4),
        ({"rules": "released"}, 6),
        ({"fresh": True}, 12),
        ({"seed": 1}, 12),
        ({"days": 0.3}, 12),
        ({"warmup": 0}, 12),
        ({"service": "lognormal"}, 12),
        ({"teams": [team.replace(scv=2) for team in TEAMS.values()]}, 12),
    ],
)
def test_only_what_changed_is_computed(tmp_path, computed, change, new_runs):
    small_sweep(cache=tmp_path)
    small_sweep(cache=tmp_path, **change)
    assert len(computed) == 12 + new_runs


def test_a_change_of_code_makes_saved_runs_stale(tmp_path, computed, monkeypatch):
    small_sweep(cache=tmp_path)
    monkeypatch.setattr(run_cache, "code_fingerprint", lambda: "edited")
    small_sweep(cache=tmp_path)
    assert len(computed) == 24


def test_an_edit_under_a_live_process_leaves_its_fingerprint_alone(tmp_path):
    shutil.copytree(Path(fl.__file__).parent, tmp_path / "fairlib")
    script = """
from fairlib.simulation import kernel, run
with open(kernel.__file__, "a") as source:
    source.write("BINS = 64\\n")
from fairlib.simulation.execution import run_cache
print(run_cache.code_fingerprint(), end="")
"""
    live, restarted = (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
        for _ in range(2)
    )
    assert live == run_cache.code_fingerprint() != restarted


@pytest.mark.filterwarnings("ignore::fairlib.errors.UnstableWarning")
@pytest.mark.parametrize("team", [TEAMS["heavy"], fl.Team([[1.0], [1.0]], [3.0])])
def test_methods_share_their_draws_and_end_as_they_would_alone(team, monkeypatch):
    monkeypatch.setattr(run, "SPARE_SLOTS", 2**14)  # swamps some methods on the second team
    streams, blocks = [], run.blocks
    monkeypatch.setattr(run, "blocks", lambda *given: streams.append(given) or blocks(*given))
    methods = ["GTW", "GWU", *fl.BASELINES]
    together = fl.sweep(team, methods, days=1, runs=2, jobs=1)
    assert len(streams) == 2
    alone = pd.concat([fl.sweep(team, name, days=1, runs=2) for name in methods], ignore_index=True)
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


class Terms(NamedTuple):
    values: np.ndarray


class Sum(NamedTuple):
    terms: Terms
    custom: None = None

    def execute(self, report):
        report(1)
        return {"sum": self.terms.values.sum(keepdims=True)}


def test_another_kind_of_job_is_run_and_saved(tmp_path, computed):
    ones, changed = np.ones(5000), np.ones(5000)
    changed[2500] = 2  # where an array's repr would not show it
    work = [Sum(Terms(values)) for values in (ones, changed, ones.copy())]
    for _ in range(2):
        outcomes = executors.run_all(work, 2, False, cache=tmp_path)
        assert [outcome["sum"].item() for outcome in outcomes] == [5000, 5001, 5000]
    assert len(computed) == 2


def test_one_slow_queue_beside_a_quick_one_is_flagged():
    slow = 4 * 3600.0
    team = fl.Team([[slow, np.nan], [np.nan, 10.0]], [0.9 / slow, 0.02])
    runs = fl.sweep({"mixed": team, "quick": fl.Team([[10.0]], [0.02])}, "GTW")
    table = fl.summarise(runs)
    assert table["max_relative_wait"][0] < 0.95 * 9  # M/M/1: ρ / (1 − ρ)
    assert table["too_short"].tolist() == [True, False]
    released = fl.summarise(runs.drop(columns="too_short"))
    pd.testing.assert_frame_equal(released, table.drop(columns="too_short"))


def test_a_worker_who_is_seldom_needed_is_not_flagged():
    team = fl.Team([[10.0, np.nan], [np.nan, 10.0]], [0.05, 1e-5])
    assert not fl.simulate(team, "GTW", days=7, runs=2).too_short


def test_bad_sweeps_are_refused():
    with pytest.raises(fl.InputError, match="same name"):
        small_sweep(methods=[fl.solve_workload(TEAMS["light"])] * 2)
    with pytest.raises(fl.InputError, match="at least one"):
        small_sweep(teams={})
    with pytest.raises(fl.InputError, match="Dask Client"):
        small_sweep(client=4)
    with pytest.raises(fl.InputError, match="cache must be a path"):
        small_sweep(cache=True)
    with pytest.raises(fl.InputError, match="table from sweep"):
        fl.summarise(TEAMS["light"])
    with pytest.raises(fl.Overloaded, match="team 'rush'"):
        small_sweep(teams={"rush": fl.teleoperation(10**6)}, methods="SIM(PS)")


def test_by_type_keeps_each_types_wait_and_service_level_with_paired_intervals():
    # Two M/M/1 queues, at loads of 0.5 and 0.8.
    team = fl.Team([[2.0, None], [None, 1.0]], [0.25, 0.8])
    runs = fl.sweep(team, ["GTW", "Shared queue"], 5, 4, by_type=True, within=3)
    row = fl.summarise(runs, against="GTW").set_index("method").loc["Shared queue"]
    assert row[["wait[0]", "wait[1]"]].tolist() == pytest.approx([2, 4], rel=0.03)
    in_time = [1 - 0.5 * np.exp(-0.25 * 3), 1 - 0.8 * np.exp(-0.2 * 3)]
    assert row[["service_level[0]", "service_level[1]"]].tolist() == pytest.approx(
        in_time, abs=0.01
    )
    assert row["wait[1]_ci"] > 0.01
    assert row[["wait[1]_ratio", "wait[1]_ratio_ci"]].tolist() == pytest.approx([1, 0], abs=1e-6)

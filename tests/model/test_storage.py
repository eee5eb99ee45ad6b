import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

TEAM = fl.Team(pd.DataFrame({"é": [1 / 3, 2.0], "=1+1": [np.nan, 6.0]}, ["007", 7]), [0.3, 0.05], 2)
# Written out in full, so that no change to the writer can hide a break of the format.
VERSION_1 = {
    "format": "fairlib",
    "version": 1,
    "workers": ["x", "y"],
    "types": ["a"],
    "arrival_rate": [0.5],
    "mean_service": [[1.0], [None]],
    "scv": [[1.0], [None]],
}
PLAN_1 = {
    "routing": [[1.0], [0.0]],
    "history": [[0, 0.0, 1.0]],
    "objective": "relative",
    "value": 1.0,
    "lower_bound": 0.99,
    "status": "optimal",
}


def round_trip(item, folder):
    fl.save(item, folder / "item.json", overwrite=True)
    return fl.load(folder / "item.json")


def test_everything_survives_a_round_trip(tmp_path):
    assert round_trip(TEAM, tmp_path) == TEAM
    plan = fl.solve_wait(TEAM)
    back = round_trip(fl.Routed(plan, free_first=True), tmp_path)
    assert back.free_first
    assert np.array_equal(back.plan.shares, plan.shares)
    assert (back.plan.gap, back.plan.history) == (plan.gap, plan.history)
    check = pd.DataFrame({"wait": [0.5, np.nan], "stable": [True, False]}, ["Tuned", "SIM"])
    policy = fl.IndexPolicy(TEAM, 1 / TEAM.mean_service, TEAM.mean_service, check)
    back = round_trip(policy, tmp_path)
    pd.testing.assert_frame_equal(back.table, policy.table)
    pd.testing.assert_frame_equal(back.check, check)


def test_version_1_opens(tmp_path):
    def load(**fields):
        (tmp_path / "old.json").write_text(json.dumps(VERSION_1 | fields))
        return fl.load(tmp_path / "old.json")

    assert load(kind="Team").tasks_per_day == 43_200
    assert load(kind="Plan", **PLAN_1).gap == pytest.approx(0.01)
    assert load(kind="Routed", free_first=True, **PLAN_1).plan.max_relative_wait == 1
    assert load(kind="IndexPolicy", slope=[[2], [None]], offset=[[0], [None]]).slopes[0, 0] == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not JSON"),
        ("[]", "not a fairlib file"),
        (json.dumps(VERSION_1 | {"version": 3}), "Upgrade"),
        (json.dumps(VERSION_1), "has no 'kind'"),
        (json.dumps(VERSION_1 | PLAN_1 | {"kind": "Plan", "routing": [[0.5], [0]]}), "sums to"),
    ],
)
def test_bad_files_are_explained(tmp_path, content, cause):
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(fl.InputError, match=cause):
        fl.load(tmp_path / "bad.json")


def test_an_existing_file_is_kept(tmp_path):
    (path := tmp_path / "mine.json").write_text("mine")
    with pytest.raises(fl.InputError, match="overwrite=True"):
        fl.save(TEAM, path)
    assert path.read_text() == "mine"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("kind", "damage"), [("Plan", {"value": "x"}), ("PricedPolicy", {"fade": 1e308})]
)
def test_a_number_that_cannot_work_is_refused_by_load(tmp_path, kind, damage):
    sound = Path(__file__).parents[1] / f"release/e3c4023/stored/{kind}.json"
    fields = json.loads(sound.read_bytes())
    assert damage.keys() <= fields.keys()
    (tmp_path / "bad.json").write_text(json.dumps(fields | damage))
    with pytest.raises(fl.InputError, match="is damaged"):
        fl.load(tmp_path / "bad.json")


def test_a_routers_settings_are_stored(tmp_path):
    team = fl.teleoperation()
    line = fl.PriorityLine({"turn_left": 30}, team.mean_service.round(), "least busy")
    fl.save(line, tmp_path / "line.json")
    then, now = (fl.simulate(team, m, 0.1, 1) for m in (line, fl.load(tmp_path / "line.json")))
    assert now.by_type.equals(then.by_type)

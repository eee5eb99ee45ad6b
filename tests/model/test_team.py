import pickle

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

MEANS = pd.DataFrame({"a": [1.0, 2.0], "b": [np.nan, 6.0]}, ["x", "y"])
RATES = {"a": 0.3, "b": 0.05}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mean_service": MEANS.replace(2.0, -2.0)}, "worker 'y' for type 'a' is -2"),
        ({"mean_service": MEANS.replace(2.0, 0.0)}, "above 0"),
        ({"mean_service": MEANS.replace(6.0, np.inf)}, "worker 'y' for type 'b' is inf"),
        ({"mean_service": MEANS.astype(object).replace(6.0, "six")}, "is six"),
        ({"mean_service": MEANS.replace(6.0, np.nan)}, "No worker is qualified for type 'b'"),
        ({"mean_service": MEANS.set_axis(["x", "x"])}, "duplicate worker label 'x'"),
        ({"mean_service": MEANS.set_axis(["a", "a"], axis=1)}, "duplicate type label 'a'"),
        ({"mean_service": MEANS.set_axis(["x", None])}, "missing or nested worker"),
        ({"mean_service": pd.DataFrame()}, "empty"),
        ({"mean_service": "table"}, "must be a table"),
        ({"arrival_rate": {"a": 1, "c": 1}}, "missing: 'b'; not in the team: 'c'"),
        ({"arrival_rate": {"a": -1, "b": 1}}, "type 'a' is -1"),
        ({"arrival_rate": {"a": 1, "b": np.inf}}, "type 'b' is inf"),
        ({"arrival_rate": {"a": 1, "b": np.nan}}, "type 'b' is nan"),
        ({"arrival_rate": [1]}, "one for each"),
        ({"scv": -1}, "scv must be"),
        ({"scv": MEANS.iloc[:1]}, "missing: 'y'"),
        ({"scv": MEANS * np.nan}, "scv of worker 'x' for type 'a'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.Team(**({"mean_service": MEANS, "arrival_rate": RATES} | change))


def test_labels_are_matched_by_name():
    team = fl.Team(MEANS, {"b": 0.05, "a": 0.3}, scv=MEANS.iloc[::-1, ::-1])
    assert team.rates.tolist() == [0.3, 0.05]
    assert team.scv.loc["y", "b"] == 6
    assert team.kappa == 3


def test_a_team_cannot_be_changed_through_its_input_or_output():
    source = MEANS.copy()
    team = fl.Team(source, RATES)
    handed_out = team.mean_service
    source.iloc[0, 0] = handed_out.iloc[0, 0] = 99
    assert team.means[0, 0] == 1
    with pytest.raises(AttributeError):
        team.rates = np.ones(2)
    with pytest.raises(ValueError, match="read-only"):
        team.means[0, 0] = 99


def test_copies_are_equal_and_changes_are_not():
    team = fl.Team(MEANS, RATES)
    assert {team, pickle.loads(pickle.dumps(team)), team.scaled(1)} == {team}
    assert team.scaled(2) != team
    with pytest.raises(fl.InputError, match="Did you mean 'arrival_rate'"):
        team.replace(arrival_rates=RATES)


def test_labels_stay_text_in_notebook_tables():
    team = fl.Team(MEANS.set_axis(["<b>x", "y"]), RATES)
    for shown in (team, fl.solve_workload(team)):
        assert "&lt;b&gt;x" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_scv_by_type():
    team = fl.Team(pd.DataFrame({"x": [1.0, 2.0], "y": [3.0, 4.0]}), [0.1, 0.1], {"y": 4, "x": 0})
    assert team.scvs.tolist() == [[0, 4], [0, 4]]


def test_staffing_turns_rows_into_pools():
    rows = fl.Team(
        pd.DataFrame({"a": [1, 2, 3], "b": [None, 4, 5]}, list("XYZ")), [1, 2], {"a": 0, "b": 2}
    )
    team = rows.staffed({"X": 2, "Y": 0})
    assert team.pools.to_dict() == {"X #1": "X", "X #2": "X", "Z": "Z"}
    np.testing.assert_array_equal(team.means, [[1, np.nan], [1, np.nan], [3, 5]])
    np.testing.assert_array_equal(team.scvs, [[0, np.nan], [0, np.nan], [0, 2]])
    assert team.rates.tolist() == [1, 2]
    assert rows.staffed(1) == rows and rows.staffed([2, 0, 1]) == team


@pytest.mark.parametrize(
    ("counts", "cause"),
    [({5: 2}, "names '5'"), ([2], "one for each"), (1.5, "whole number"), ([1, 0], "No worker")],
)
def test_bad_counts_name_their_cause(counts, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.Team([[1, None], [1, 1]], [0.1, 0.1]).staffed(counts)

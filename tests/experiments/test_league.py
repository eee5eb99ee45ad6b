import importlib

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from fairlib import experiments as ex


def test_standings_count_wins_and_average_ratios_where_a_method_is_stable():
    table = pd.DataFrame(
        {
            "max_relative_wait_ratio": [0.5, 8, 1000],
            "p99_ratio": [1, 4, 1000],
            "stable": [True, True, False],
            "beats_ours_on": ["wait, workload", "workload", np.nan],
        }
    ).assign(kind="on arrival", method="GTW")
    assert ex.standings(table).iloc[0].tolist() == pytest.approx([2, 2, 1, 2, 0, 1])


def test_each_rival_is_of_the_kind_that_it_behaves_as():
    # Which worker comes free first, only a shared line can wait to see.
    team = fl.Team([[1.0], [1.1]], [0.1])
    for name in fl.RIVALS:
        starts = [
            fl.play(
                team, name, pd.DataFrame({"arrival": [0, 0.1, 0.2], "task_type": 0, "size": sizes})
            ).start[2]
            for sizes in ([50, 1, 1], [1, 50, 1])
        ]
        assert (max(starts) < 10) == (ex.kind_of(name) == "shared lines"), name


def test_an_unknown_setting_is_refused():
    with pytest.raises(fl.InputError, match="Did you mean 'κ = 1, 100,000, equal'"):
        ex.league(["κ = 1, 100,000"], ex.Scale())


def test_head_to_head_takes_each_settings_best_stable_rival_of_the_same_class():
    rows = [
        ("a", "Holding line", "ours", True, 0.70, 1.0, 0.0),
        ("a", "MaxWeight, tuned", "rival", True, 0.60, 2.0, 0.1),
        ("a", "Generalised c-mu, tuned", "rival", True, 0.90, 3.0, 0.1),
        ("b", "Holding line", "ours", True, 0.70, 1.0, 0.0),
        ("b", "MaxWeight, tuned", "rival", False, 0.99, 0.1, 0.0),
        ("b", "Generalised c-mu, tuned", "rival", True, 0.70, 0.98, 0.05),
    ]
    columns = ["setting", "method", "source", "stable", "max_workload", "over_peer", "over_peer_ci"]
    table = pd.DataFrame(rows, columns=columns)
    table = table.assign(kind="shared lines", tuned=True, peer="Holding line")
    assert ex.head_to_head(table).iloc[0].tolist() == pytest.approx([1 / 1.4, 0.05, 1, 1, 0])


def test_the_table_resumes_after_the_last_piece_that_ended(tmp_path, monkeypatch):
    module, tunings = importlib.import_module("fairlib.experiments.league"), []

    def tune(team, *_, rival=None, **options):
        tunings.append(rival)
        if len(tunings) == 5:
            raise KeyboardInterrupt
        return rival or ("Fair line" if options.get("line") else "GTW")

    monkeypatch.setattr(module, "tune", tune)
    setting, scale = "generated 12 × 4, least workload 0.6", ex.Scale(0.05, 2, cache=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        ex.league([setting], scale)
    table = ex.league([setting], scale).set_index("method")
    assert len(tunings) == len(module.TUNINGS) + 1
    # Each stand-in for a tuned rival is that rival, so the two rows must agree.
    wait = table["max_relative_wait"]
    assert table["over_peer"]["MaxWeight"] == pytest.approx(wait["MaxWeight"] / wait["Fair line"])
    assert table["over_peer"]["MinDrift, tuned"] == pytest.approx(wait["MinDrift"] / wait["GTW"])
    assert table["source"]["Longest idle"] == "ours"

"""Figures 2, 4 and 5 under the released rules, against the published bars."""

import pandas as pd

from fairlib import experiments as ex

# Percent on (wait, workload): an independent implementation's agreement, plus (1.5, 0.3).
TOLERANCES = {
    "GTW": (3.5, 0.6),
    "GWU": (3.5, 0.6),
    "SIM(PT)": (5.5, 5.3),
    "SIM(PS)": (5.5, 1.3),
    "SIM-F(PT)": (15.5, 7.3),
    "SIM-F(PS)": (15.5, 7.3),
}
# The paper's own panels disagree on the first; the others hang on the choice among PS's optima.
EXCEPTIONS = {("2a", "1", "GTW")} | {
    (*setting, method)
    for setting in [("2a", "2"), ("2a", "3"), ("2a", "4"), ("2a", "5"), ("5a", "fourth")]
    for method in ("SIM(PS)", "SIM-F(PS)")
}


def test_the_released_rules_give_the_published_bars():
    scale = ex.Scale(days=8, runs=2)
    ours = pd.concat(ex.figure_table(number, scale, "released") for number in (2, 4, 5))
    bars = ours.merge(ex.published(), on=["panel", "x", "method", "metric"], suffixes=("", "_then"))
    outside = {
        (bar.panel, bar.x, bar.method)
        for bar in bars.itertuples()
        if 100 * abs(bar.value / bar.value_then - 1)
        > TOLERANCES[bar.method][bar.metric == "max_workload"]
    }
    assert len(bars) == 276
    assert outside <= EXCEPTIONS

"""The paper's published bars beside ours, each with a verdict."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from fairlib.experiments.figures import FIGURES, METRICS, Scale, figure_table
from fairlib.files import packaged
from fairlib.simulation.policies import Rules
from fairlib.team import Team

BAR = ["panel", "x", "method"]
# Percent within which an independent implementation matched Figures 2, 4 and 5 under the
# released rules, as (wait, workload), and the points of slack allowed on top for noise.
AGREEMENT = {
    "SIM(PT)": (4, 5),
    "SIM(PS)": (4, 1),
    "SIM-F(PT)": (14, 7),
    "SIM-F(PS)": (14, 7),
    "GTW": (2, 0.3),
    "GWU": (2, 0.3),
}
SLACK = (1.5, 0.3)

AGREES = "agrees"
RULES = "differs: released rules"
OPTIMUM = "differs: another optimum"
TWIN = "differs: paper's panels disagree"
UNEXPLAINED = "differs: unexplained"
NOT_COMPARABLE = "not comparable: unpublished draws"


def published() -> pd.DataFrame:
    """Return the 516 bars of Figures 2 and 4 to 9, as read from the paper's graphics."""
    return pd.read_csv(packaged("data") / "published.csv", dtype={"x": str})


def compare(
    scale: Scale, released_runs: int | None = None, figures: tuple[int, ...] = tuple(FIGURES)
) -> pd.DataFrame:
    """Set each published bar beside ours under both sets of rules.

    Parameters
    ----------
    scale : Scale
    released_runs : int, optional
        Fewer runs for the released rules.
    figures : tuple of int

    Returns
    -------
    DataFrame
        One row per bar. For "paper" and for "released": our value, half its 95% interval, the
        difference from the published bar in percent, and a verdict.
    """
    fewer = replace(scale, runs=min(scale.runs, released_runs or scale.runs))
    table = published().rename(columns={"value": "published"})
    for rules, size in (("paper", scale), ("released", fewer)):
        ours = pd.concat(figure_table(number, size, rules) for number in figures).set_index(BAR)
        columns = {rules: ours["value"], f"{rules}_ci": ours["ci"], "generated": ours["generated"]}
        table = table.drop(columns="generated", errors="ignore").merge(
            pd.DataFrame(columns), on=BAR
        )
        table[f"{rules}_percent"] = 100 * (table[rules] / table["published"] - 1)
    side = table["metric"].map(METRICS.index)
    table["tolerance"] = [
        AGREEMENT[m][k] + SLACK[k] for m, k in zip(table["method"], side, strict=True)
    ]
    within = {r: table[f"{r}_percent"].abs() <= table["tolerance"] for r in ("paper", "released")}
    generated = table.pop("generated")
    twin = (table[BAR] == ["2a", "1", "GTW"]).all(axis=1)
    reasons = [twin, _hangs_on_choice_of_optimum(table)]
    table["released_verdict"] = np.select(
        [generated, within["released"], *reasons],
        [NOT_COMPARABLE, AGREES, TWIN, OPTIMUM],
        UNEXPLAINED,
    )
    table["paper_verdict"] = np.select(
        [generated, within["paper"], within["released"]],
        [NOT_COMPARABLE, AGREES, RULES],
        table["released_verdict"],
    )
    return table


def rule_effects(team: Team, methods: list[str], scale: Scale) -> pd.DataFrame:
    """Simulate the text's rules, each released rule alone, and all four together."""
    variants = {"text": Rules()} | {f.name: Rules(**{f.name: True}) for f in fields(Rules)}
    variants["both estimate rules"] = Rules(rates_as_estimates=True, free_by_estimate=True)
    tables = {name: scale.sweep(team, methods, rules=rules) for name, rules in variants.items()}
    tables["all four"] = scale.sweep(team, methods, rules="released")
    return pd.concat(
        {n: t.set_index("method")[list(METRICS)] for n, t in tables.items()}, names=["rules"]
    )


def _hangs_on_choice_of_optimum(table: pd.DataFrame) -> pd.Series:
    """Mark the bars that two optimal routings of the same program can set far apart."""
    waits = table["metric"] == "max_relative_wait"
    spread_means = (table["variable"] == "kappa") & (table["x"] != "1")
    last_of_figure_5 = (table["panel"] == "5a") & (table["x"] == "fourth")
    # Where SIM(PT)'s workloads are visibly apart, the paper's PT routing is not ours.
    sim_pt = table[~waits & (table["method"] == "SIM(PT)")].set_index(["panel", "x"])
    apart = table.join(sim_pt["released_percent"].abs().rename("apart"), on=["panel", "x"])["apart"]
    other_ps = waits & table["method"].str.endswith("(PS)") & (spread_means | last_of_figure_5)
    return other_ps | ((table["method"] == "SIM-F(PT)") & (apart > 2))

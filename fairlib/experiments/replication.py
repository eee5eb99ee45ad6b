"""The paper's published bars beside ours, each with a verdict."""

from dataclasses import fields, replace
from typing import Any

import pandas as pd

from fairlib.experiments.figures import FIGURES, METRICS, Scale, figure_table, settings
from fairlib.experiments.optima import range_over_optima
from fairlib.files import packaged
from fairlib.policies.parts.method import Rules
from fairlib.team import Team

BAR = ["panel", "x", "method"]
# Percent within which an independent implementation matched Figures 2, 4 and 5 under the
# released rules, as (wait, workload), and the points of slack allowed on top for noise. They come
# from the bars that they judge, so the report leads with counts that do not use them.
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
UNEXPLAINED = "differs: unexplained"
NOT_COMPARABLE = "not comparable: unpublished draws"
JUDGEMENT = [
    "released_verdict",
    "paper_verdict",
    "released_low",
    "released_high",
    "paper_low",
    "paper_high",
]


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
        difference from the published bar in percent, and a verdict. Where the released rules do
        not explain a PS method's bar, `_low` and `_high` give its range over PS's optima.
    """
    fewer = replace(scale, runs=min(scale.runs, released_runs or scale.runs))
    scales = {"paper": scale, "released": fewer}
    table = published().rename(columns={"value": "published"})
    for rules, size in scales.items():
        ours = pd.concat(figure_table(number, size, rules) for number in figures)
        ours = ours.rename(columns={"value": rules, "ci": f"{rules}_ci"})
        table = table.merge(ours[[*BAR, rules, f"{rules}_ci"]], on=BAR)
        table[f"{rules}_percent"] = 100 * (table[rules] / table["published"] - 1)
    return _judged(table, scales)


def rule_effects(team: Team, methods: list[str], scale: Scale) -> pd.DataFrame:
    """Simulate the text's rules, each released rule alone, and all four together."""
    variants: dict[str, Rules | str] = {"text": Rules()}
    variants |= {flag.name: Rules(**{flag.name: True}) for flag in fields(Rules)}
    variants["both estimate rules"] = Rules(rates_as_estimates=True, free_by_estimate=True)
    variants["all four"] = "released"
    tables = {
        name: scale.sweep(team, methods, rules=rules).set_index("method")[list(METRICS)]
        for name, rules in variants.items()
    }
    return pd.concat(tables, names=["rules"])


def _judged(table: pd.DataFrame, scales: dict[str, Scale]) -> pd.DataFrame:
    """Add each bar's tolerance, and its verdict under both sets of rules."""
    teams = _comparable_teams()
    table = table.assign(tolerance=list(map(_tolerance, table["method"], table["metric"])))
    judgements = [_judge(bar, teams.get((bar.panel, bar.x)), scales) for bar in table.itertuples()]
    return table.join(pd.DataFrame(judgements, table.index, JUDGEMENT))


def _judge(bar: Any, team: Team | None, scales: dict[str, Scale]) -> dict[str, str | float]:
    agrees = {rules: abs(getattr(bar, f"{rules}_percent")) <= bar.tolerance for rules in scales}
    judgement: dict[str, str | float] = {}
    for rules, scale in scales.items():
        if team is None:
            verdict = NOT_COMPARABLE
        elif agrees[rules]:
            verdict = AGREES
        elif agrees["released"]:
            verdict = RULES
        else:
            low, high = range_over_optima(team, bar.method, bar.metric, rules, scale)
            judgement |= {f"{rules}_low": low, f"{rules}_high": high}
            verdict = OPTIMUM if low <= bar.published <= high else UNEXPLAINED
        judgement[f"{rules}_verdict"] = verdict
    return judgement


def _tolerance(method: str, metric: str) -> float:
    side = METRICS.index(metric)
    return AGREEMENT[method][side] + SLACK[side]


def _comparable_teams() -> dict[tuple[str, str], Team]:
    """Return the team at each panel and value, except where the paper's draw is unpublished."""
    return {
        (panel, str(x)): team
        for number in FIGURES
        for experiment, x, team in settings(number)
        if not experiment.is_generated(x)
        for panel in experiment.panels
    }

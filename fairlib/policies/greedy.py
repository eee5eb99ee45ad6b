"""The paper's two greedy rules."""

from typing import Any

from fairlib.policies.parts.choosing import Rule, least
from fairlib.policies.parts.method import Method, Rules, named, on_arrival
from fairlib.policies.parts.readings import busy_time_if_always_present, expected_wait
from fairlib.team import Team


@least()
def least_expected_wait(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """GTW: greedy for the task's wait."""
    return expected_wait(view, i, now)


@named("GTW")
def _gtw(team: Team, rules: Rules) -> Method:
    return on_arrival(team, least_expected_wait, by_rate=rules.rates_as_estimates)


@least(reads_queues=False, seldom_ties=True)
def least_utilised(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """GWU: greedy for the worker's utilisation."""
    return busy_time_if_always_present(view, i, now)


@named("GWU")
def _gwu(team: Team, rules: Rules) -> Method:
    return on_arrival(team, least_utilised)

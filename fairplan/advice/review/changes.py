"""What a team could change, as scenarios. Whom to add or train is chosen on the earlier days."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib import FairLine, Team
from fairlib.toolkit import SECONDS_PER_DAY as DAY
from fairplan.advice.staff_needed import HALF_HOUR
from fairplan.cells.demand import HOUR
from fairplan.estimation import presence
from fairplan.estimation.recorded_days import served
from fairplan.replays.fitted_log import FittedLog
from fairplan.replays.scenario import TODAY, Scenario

RULE, STAFF, DEMAND = "rule", "staff", "demand"
FAIR_LINE, SETTINGS, LEAST_BUSY = "Fair line", "Router settings", "Least busy worker first"
SHIFT_HOURS = 4
SHIFTS_TRIED = 3
TYPES_TRIED, TRAINEES_TRIED = 2, 3
RUNS_TO_CHOOSE = 2
GROWTH_STREAM = 4  # beside the seed


class Change(NamedTuple):
    """Something to try: its name, as an instruction, what it assumes, and how to replay it."""

    kind: str
    name: str
    action: str
    assumes: str
    applied_to: Callable[[Scenario], Scenario] = lambda scenario: scenario
    rule: Any = TODAY


def rules(line: FairLine) -> list[Change]:
    """Return the changes of routing, which need no more staff."""
    weights = "with your weights" if line.weights else "undoing any deliberate priority"
    return [
        Change(
            RULE,
            FAIR_LINE,
            "have the fair line programmed, which evens out waits and workloads",
            f"It takes a programmer. It evens out the workloads, and the types' waits, {weights}.",
            rule=line,
        ),
        Change(
            RULE,
            LEAST_BUSY,
            "have each task given to the least busy free worker, which few routers offer",
            "Amazon Connect, Asterisk, Genesys Cloud and Twilio lack it. Today's priorities stay.",
            rule="Least busy",
        ),
    ]


def best_shift(fitted: FittedLog) -> Change:
    """Return one more worker, in the few hours of the day in which they help most."""
    tasks = served(fitted.earlier.run(fitted.habits, TODAY, fitted.seed))
    hour = (tasks["start"] // HOUR % 24).astype(int)  # not of arrival, when the desk may be shut
    waited = np.bincount(hour, tasks["wait"], 24)
    first, last = hour.min(), hour.max() + 1
    begins = range(first, max(last - SHIFT_HOURS, first) + 1)
    shifts = [(begin, min(begin + SHIFT_HOURS, last)) for begin in begins]
    shifts.sort(key=lambda shift: -waited[slice(*shift)].sum())
    team = fitted.earlier.team
    like = int(np.argmax(team.qualified @ (team.rates + np.finfo(float).tiny)))
    return _best(
        fitted,
        (
            Change(
                STAFF,
                f"One more worker, {begin:02}:00 to {end:02}:00",
                f"put one more worker on from {begin:02}:00 to {end:02}:00",
                f"Each day, with no break, the skills of '{team.workers[like]}' and usual speeds.",
                partial(with_worker, like=like, hours=(begin, end)),
            )
            for begin, end in shifts[:SHIFTS_TRIED]
        ),
    )


def best_training(fitted: FittedLog) -> Change | None:
    """Return the most helpful new skill; None if all regular workers do the common types."""
    team, stints = fitted.earlier.team, fitted.earlier.stints
    arrivals = fitted.earlier.run(fitted.habits, TODAY, fitted.seed)
    waits = arrivals.groupby("task_type", observed=False)["wait"].mean().fillna(0).to_numpy()
    present = np.bincount(stints["worker"], stints["end"] - stints["begin"], len(team.workers))
    most_present = sorted(fitted.yardstick.regular, key=lambda i: -present[i])
    trainees = {
        j: [i for i in most_present if not team.qualified[i, j]][:TRAINEES_TRIED]
        for j in sorted(fitted.yardstick.common, key=lambda j: -waits[j])
    }
    types = [j for j, workers in trainees.items() if workers][:TYPES_TRIED]
    changes = [
        Change(
            STAFF,
            f"Train '{team.workers[i]}' in '{team.types[j]}'",
            f"train '{team.workers[i]}' in '{team.types[j]}'",
            "At the median speed of those who do it.",
            partial(with_skill, worker=i, task_type=j),
        )
        for j in types
        for i in trainees[j]
    ]
    return _best(fitted, changes) if changes else None


def more_demand(growth: float, seed: int) -> Change:
    """Return demand that is higher by the share `growth`."""
    return Change(
        DEMAND,
        f"Demand up {100 * growth:g}%",
        "",
        "More tasks like those of each half hour, for the same staff and today's rule.",
        partial(with_demand, growth=growth, seed=seed),
    )


def with_worker(scenario: Scenario, like: int, hours: tuple[int, int]) -> Scenario:
    """Add a worker with the skills of the one at position `like`, while the team is open."""
    name = f"like {max(scenario.team.workers, key=len)}"  # longer than any, so it is new

    def grown(team: Team) -> Team:
        means = team.mean_service.copy()
        means.loc[name] = means.median().where(team.qualified[like])
        return Team(means, team.rates)

    spans = []
    for opens, closes in presence.open_hours(scenario.stints).to_numpy():
        for midnight in np.arange(opens // DAY, closes // DAY + 1) * DAY:
            begin, end = (midnight + hour * HOUR for hour in hours)
            spans.append((len(scenario.team.workers), max(begin, opens), min(end, closes)))
    shifts = pd.DataFrame(spans, columns=["worker", "begin", "end"]).query("begin < end")
    return Scenario(
        grown(scenario.team),
        grown(scenario.known),
        scenario.arrivals.assign(worker=scenario.arrivals["worker"].cat.add_categories(name)),
        presence.joined(pd.concat([scenario.stints, shifts])),
    )


def with_skill(scenario: Scenario, worker: int, task_type: int) -> Scenario:
    """Qualify a worker for a type, both given by position."""

    def trained(team: Team) -> Team:
        means = team.mean_service.copy()
        means.iloc[worker, task_type] = means.iloc[:, task_type].median()
        return Team(means, team.rates)

    return replace(scenario, team=trained(scenario.team), known=trained(scenario.known))


def with_demand(scenario: Scenario, growth: float, seed: int) -> Scenario:
    """Add copies of random arrivals, each at a random time in its half hour of that day."""
    arrivals, random = scenario.arrivals, np.random.default_rng([seed, GROWTH_STREAM])
    of_day = arrivals["time"].groupby(arrivals["time"] // DAY)
    half_hour = arrivals["time"] // HALF_HOUR * HALF_HOUR
    earliest = np.maximum(half_hour, of_day.transform("min")).to_numpy()
    latest = np.minimum(half_hour + HALF_HOUR, of_day.transform("max")).to_numpy()
    copied = random.integers(len(arrivals), size=round(growth * len(arrivals)))
    copies = arrivals.iloc[copied].assign(time=random.uniform(earliest[copied], latest[copied]))
    more = pd.concat([arrivals, copies]).sort_values("time", kind="stable", ignore_index=True)
    return replace(scenario, arrivals=more)


def _best(fitted: FittedLog, changes: Iterable[Change]) -> Change:
    """Choose on the earlier days, so that the later ones measure the choice without its luck."""

    def waits(change: Change) -> float:
        figures = fitted.tried(change.applied_to(fitted.earlier), TODAY, RUNS_TO_CHOOSE)
        return figures.worst_wait + figures.mean_wait

    return min(changes, key=waits)

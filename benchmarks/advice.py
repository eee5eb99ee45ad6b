"""The planner's claims on generated centres, against the truth.

The truth is a long run of the centre's own plain-Python generator, with the change made.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, table
from fairplan import read_log
from fairplan.advice.review.changes import DEMAND, RULE, SETTINGS
from fairplan.advice.review.effects import Effect
from fairplan.advice.review.goals import Goals
from fairplan.advice.review.review import Replaying, Review, review_log
from fairplan.examples.centre import EARLY, LATE, TALK, Agent, Centre, centre_log

GOALS = Goals(level=0.8, within=20, shrinkage=0, growth=0.1, weights=None)
DAYS, TRUE_DAYS = 15, 60
CENTRES = range(100, 140)
FEWER = CENTRES[:20]  # where each change needs a long run of its own
TRUE_SEED = 1_000_000
TYPES = tuple(TALK)


def random_centre(seed: int, alike: bool = False) -> Centre:
    """Draw a centre. If all is `alike`, no routing can shorten its worst wait."""
    random = np.random.default_rng([seed, alike])
    count = int(random.integers(6, 13))
    agents = {}
    for n in range(count):
        skills = tuple(name for name in TYPES if alike or n < 2 or random.random() < 0.7)
        pace = 1.0 if alike else random.uniform(0.85, 1.15)
        agents[f"A{n}"] = Agent(skills or TYPES[:1], (EARLY, LATE)[n % 2], pace)
    ahead = {} if alike else {str(random.choice(TYPES)): float(random.choice([0, 60, 120]))}
    patience = float(np.exp(random.uniform(np.log(90), np.log(900))))
    demand = count / 8 * random.uniform(0.75, 1.05)
    return Centre(patience, random.uniform(5, 40), ahead, agents, demand)


def reviewed(calls: pd.DataFrame) -> Review:
    """Return the planner's review of generated calls."""
    review = review_log(read_log(calls, quiet=True), GOALS, Replaying(progress=False))
    assert review is not None
    return review


def true_figures(centre: Centre, days: int) -> pd.Series:
    """Return the long-run waits, with lost callers counted until they leave, and their share."""
    calls = centre_log(centre, days, TRUE_SEED)
    wait, lost = calls["Wait (s)"], calls["Agent"].isna()
    worst = wait.groupby(calls["Queue"]).mean().max()
    return pd.Series({"worst_wait": worst, "mean_wait": wait.mean(), "gave_up": lost.mean()})


def changed(centre: Centre, effect: Effect, review: Review) -> Centre | None:
    """Return the centre with the change made as the report words it; None for the fair line."""
    agents = dict(centre.agents)
    if effect.name == SETTINGS and (settings := review.settings):
        return centre._replace(
            head_start=settings.head_start.to_dict(), second_level=settings.second_level
        )
    if effect.name.startswith("Least busy"):
        return centre._replace(least_busy=True)
    if effect.kind == DEMAND:
        return centre._replace(demand=centre.demand * (1 + GOALS.growth))
    if hours := re.match(r"One more worker, (\d+):00 to (\d+):00", effect.name):
        agents["new"] = Agent(TYPES, ((int(hours[1]), int(hours[2])),), 1.0)
    elif names := re.match(r"Train '(\w+)' in '(\w+)'", effect.name):
        agents[names[1]] = agents[names[1]]._replace(skills=(*agents[names[1]].skills, names[2]))
    else:
        return None
    return centre._replace(agents=agents)


def claims(seeds: Iterable[int], alike: bool, true_days: int = TRUE_DAYS) -> pd.DataFrame:
    """Return by centre: whether a gain for callers is claimed, and falsely; the staff's level."""
    rows = []
    for seed in seeds:
        centre = random_centre(seed, alike)
        review = reviewed(centre_log(centre, DAYS, seed))
        claimed, false, today = False, False, None
        for effect in review.effects:
            if effect.kind != RULE or not (gains := sorted(set(effect.gains) - {"spread"})):
                continue
            if alike:
                claimed = false = True
            elif after := changed(centre, effect, review):
                today = true_figures(centre, true_days) if today is None else today
                ratio = true_figures(after, true_days) / today
                claimed, false = True, false or bool((ratio[gains] >= 1).any())
        level = review.plan.level if review.plan else np.nan
        rows.append((review.trust.trusted, claimed, false, level))
    return pd.DataFrame(rows, columns=["trusted", "claimed", "false", "level"])


def ranges(seeds: Iterable[int], true_days: int = TRUE_DAYS) -> pd.DataFrame:
    """Return each range that is stated of a wait when lost callers are removed, with the truth."""
    rows = []
    for seed in seeds:
        centre = random_centre(seed)
        review = reviewed(centre_log(centre, DAYS, seed).dropna())
        today = true_figures(centre, true_days)
        for effect in review.effects:
            if after := changed(centre, effect, review):
                truth = true_figures(after, true_days) / today - 1
                for figure in sorted({"worst_wait", "mean_wait"} - set(effect.unsure)):
                    stated = effect.relative(figure)
                    rows.append((effect.kind, figure in effect.gains, *stated, truth[figure]))
    found = pd.DataFrame(rows, columns=["kind", "is_gain", "middle", "half", "truth"])
    return found.assign(covers=(found["truth"] - found["middle"]).abs() <= found["half"])


def measure() -> pd.DataFrame:
    """Return one row per measurement."""
    alike, unlike = claims(CENTRES, alike=True), claims(FEWER, alike=False)
    rows = [*_false_gains("Centres with nothing to gain", alike), *_false_gains("Others", unlike)]
    error = 100 * (pd.concat([alike, unlike])["level"].dropna() - GOALS.level)
    rows += [
        Row("Staff plans", len(error), ""),
        Row("Later level less the goal, mean", error.mean(), "points"),
        Row("Plans within 3 points", 100 * (error.abs() <= 3).mean(), "%"),
        Row("Plans over 3 points short", 100 * (error < -3).mean(), "%"),
    ]
    stated = ranges(FEWER)
    parts = {"all": stated, "gains": stated.query("is_gain"), **dict([*stated.groupby("kind")])}
    for name, part in parts.items():
        covered = 100 * part["covers"].mean()
        rows.append(Row(f"Answered only, {name}: {len(part)} ranges hold", covered, "%", least=90))
        rows.append(Row("Their median width", 200 * part["half"].median(), "points"))
    return table(rows)


def _false_gains(name: str, centres: pd.DataFrame) -> Iterator[Row]:
    yield Row(f"{name}: trusted, of {len(centres)}", centres["trusted"].sum(), "")
    yield Row(f"{name}: with a gain claimed", centres["claimed"].sum(), "")
    yield Row(f"{name}: with a false gain", 100 * centres["false"].mean(), "%", most=5)

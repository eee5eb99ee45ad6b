"""The replay and its advice on two public logs, and `fairplan`'s time and memory on the larger.

docs/planner/replay.md says where the logs come from, and how to name them in the folder.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import fairlib as fl
from benchmarks.advice import GOALS
from benchmarks.measuring import Row, in_new_process, table
from fairlib.files import packaged
from fairplan.advice.review.changes import FAIR_LINE, SETTINGS
from fairplan.advice.review.effects import jackknife_margin
from fairplan.advice.review.review import Replaying, review_log
from fairplan.advice.review.routers import ROUTERS
from fairplan.advice.staff_needed import hours_of
from fairplan.estimation.task_totals import TIMED, WAIT
from fairplan.replays.fitted_log import fit_log

BANK, VANAD = "anonymous_bank_1999-02.tsv", "vanad_2014-01"
SEEDS = range(5)
COPIES = 10
FORTNIGHT = pd.Timedelta(days=13)  # from its first day to its last
PLAN = "from fairplan.command import main; main([sys.argv[1], '--out', sys.argv[2]])"
# The most and the least that each may be.
LIMITS = {
    "error of the mean wait (%)": (10, None),
    "error of gave up (points)": (1.5, None),
    "daily correlation": (None, 0.9),
    "common types beyond 20% and chance": (0, None),
    "settings' share of the fair line's gain in the worst wait": (None, 2 / 3),
    "plan's later level less the goal (points)": (3, -3),
}


def measure(folder: Path) -> pd.DataFrame:
    """Return one row per measurement: seed 0, and the least and most of all seeds."""
    rows = []
    for name in (BANK, VANAD):
        log = fl.read_log(folder / name, quiet=True)
        seeds = pd.DataFrame([_advice(log, seed) | _types(log, seed) for seed in SEEDS])
        for figure, values in seeds.items():
            most, least = LIMITS.get(str(figure), (None, None))
            rows.append(Row(f"{name}: {figure}", values[0], ""))
            if values.nunique() > 1 or figure in LIMITS:
                rows.append(Row("least", values.min(), "", least=least))
                rows.append(Row("most", values.max(), "", most=most))
        levels = list(_fortnights_levels(log))
        rows.append(Row(f"{name}: fortnights with a staff plan", len(levels), ""))
        rows += [Row("least level", min(levels), ""), Row("most level", max(levels), "")]
    return table([*rows, *_routers(folder / BANK), *_cost(folder / VANAD)])


def _advice(log: fl.Log, seed: int) -> dict[str, float]:
    review = review_log(log, GOALS, Replaying(seed=seed, progress=False))
    assert review is not None
    recorded, replayed, plan = review.trust.recorded, review.trust.replayed, review.plan
    settings, fair = review.effect(SETTINGS), review.effect(FAIR_LINE)
    assert settings and fair and plan
    found = {f"{figure}, recorded": value for figure, value in recorded._asdict().items()}
    found |= {f"{figure}, replayed": value for figure, value in replayed._asdict().items()}
    for effect in (settings, fair):
        for figure in ("worst_wait", "mean_wait", "spread"):
            found[f"{effect.name}: change of {figure}"] = effect.relative(figure)[0]
    share = settings.relative("worst_wait")[0] / fair.relative("worst_wait")[0]
    return found | {
        "error of the mean wait (%)": 100 * abs(replayed.mean_wait / recorded.mean_wait - 1),
        "error of gave up (points)": 100 * abs(replayed.gave_up - recorded.gave_up),
        "settings are advised": float(review.advised_settings is not None),
        "daily correlation": review.trust.correlation,
        "worst wait is reproduced": float("worst_wait" not in review.trust.unsure),
        "settings' share of the fair line's gain in the worst wait": share,
        "plan's later level less the goal (points)": 100 * (plan.level - GOALS.level),
        **{
            f"hours {kind}": hours_of(plan.table, kind) for kind in ("present", "planned", "needed")
        },
    }


def _fortnights_levels(log: fl.Log) -> Iterator[float]:
    """Yield the later level of the plan from each fortnight, a week apart, that gets one."""
    days = log.tasks["arrival"].dt.normalize()
    for first in pd.date_range(days.min(), days.max() - FORTNIGHT, freq="7D"):
        review = review_log(log, GOALS, Replaying((first, first + FORTNIGHT), progress=False))
        if review and review.plan:
            yield review.plan.level


def _routers(bank: Path) -> Iterator[Row]:
    """Yield what the settings of each router do, on the generated centre and on the bank."""
    for path in (packaged("data") / "example_centre.csv", bank):
        log = fl.read_log(path, quiet=True)
        for router in (None, *ROUTERS):
            review = review_log(log, replace(GOALS, router=router), Replaying(progress=False))
            effect = review.effect(SETTINGS) if review else None
            assert effect
            name = f"{path.name}, {router or 'most routers'}"
            yield Row(f"{name}: advised", float(effect.helps_callers), "")
            yield Row("worst wait", effect.after.worst_wait, "s")
            yield Row("its margin", effect.margin.worst_wait, "s")
            yield Row("spread", 100 * effect.after.spread, "points")


def _types(log: fl.Log, seed: int) -> dict[str, float]:
    """Hold each common type's wait against the log's. Chance is a 95% jackknife over the days."""
    fitted = fit_log(log, None, GOALS.within, seed, progress=False)
    ours, theirs = (t.tasks[:, fitted.yardstick.common] for t in (fitted.today, fitted.recorded))
    difference, recorded = ours[..., WAIT] - theirs[..., WAIT], theirs[..., WAIT]
    assert (ours[..., TIMED] == theirs[..., TIMED]).all()
    error = difference.sum(0) / recorded.sum(0)
    margin = jackknife_margin((difference.sum(0) - difference) / (recorded.sum(0) - recorded))
    return {
        "common types": len(error),
        "largest error of a type's wait (%)": 100 * abs(error).max(),
        "common types beyond 20% and chance": int((abs(error) > np.maximum(0.2, margin)).sum()),
    }


def _cost(month: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _repeat(month, longer := Path(folder, "longer"))
        seconds, megabytes = in_new_process("", PLAN, month, Path(folder, "once"))
        more_seconds, more_megabytes = in_new_process("", PLAN, longer, Path(folder, "more"))
    yield Row(f"fairplan {month.name}: time", seconds, "s", most=60)
    yield Row(f"fairplan {month.name}: peak memory", megabytes, "MB", most=1_000)
    yield Row(f"{COPIES} times the days: time", more_seconds / seconds, "×", most=12)
    yield Row(f"{COPIES} times the days: peak memory", more_megabytes / megabytes, "×", most=12)


def _repeat(month: Path, folder: Path) -> None:
    """Write the month's files again for each of several years."""
    folder.mkdir()
    for file in month.iterdir():
        text = file.read_text("utf-8")
        for year in range(2014, 2014 + COPIES):
            Path(folder, f"{year}-{file.name}").write_text(
                text.replace("2014-", f"{year}-"), "utf-8"
            )

"""What a simulation found: means over runs, with 95% Student-t intervals."""

import html
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairlib.errors import check_number, listed
from fairlib.policies.parts.edges import edge_pairs
from fairlib.simulation.results import histogram
from fairlib.simulation.results.outcome import FATES, GAVE_UP, SERVED, UNSERVED, Outcome
from fairlib.tables import Floats
from fairlib.team import SECONDS_PER_DAY, Team

HEADLINES = ["max_relative_wait", "max_workload", "mean_wait"]
TAILS = ["p95", "p99"]
SHARES = {"gave_up": "gave_up", "unserved": "unserved", "service_level": "in_time"}  # and counts
# The most of a run that its slowest queue may take to settle.
SETTLING_SHARE = 0.05


def half_width(spread: pd.Series, count: pd.Series) -> pd.Series:
    """Return half the 95% interval of a mean, from the sample's standard deviation and size."""
    return stdtrit(count - 1, 0.975) * spread / np.sqrt(count)


def headlines(outcome: Outcome) -> dict[str, float]:
    """Return one run's worst relative wait, worst workload and mean wait in seconds."""
    tasks = outcome["tasks"] - outcome["unserved"] - outcome["cut_off"]
    return {
        "max_relative_wait": float(np.fmax.reduce(outcome["relative_wait"])),
        "max_workload": float(np.fmax.reduce(outcome["workload"])),
        "mean_wait": float(np.nansum(outcome["wait"] * tasks) / (tasks.sum() or np.nan)),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `simulate`. A column `x_ci` is half the 95% interval of `x`.

    Attributes
    ----------
    team : Team
    method : str
    days : float
        Days counted in each run.
    """

    team: Team
    method: str
    days: float
    _outcomes: tuple[Outcome, ...]
    _overloads: bool = False
    _within: float = 20
    _shared_lines: bool = False
    _conditions: Any = None
    _by_kernel: bool = True

    @property
    def by_run(self) -> pd.DataFrame:
        """Each run's worst relative wait, worst workload, mean wait in seconds, and tasks.

        On real days, also the shares gave_up, unserved and service_level.
        """
        rows = [headlines(run) | {"tasks": run["tasks"].sum()} for run in self._outcomes]
        table = pd.DataFrame(rows).rename_axis("run")
        for share, count in self._shares().items():
            table[share] = [run[count].sum() for run in self._outcomes] / table["tasks"]
        return table

    @property
    def by_run_and_type(self) -> pd.DataFrame:
        """Each run's `wait[type]` in seconds, `relative_wait[type]` and `service_level[type]`."""
        runs = {
            name: pd.DataFrame([run[name] for run in self._outcomes], columns=self.team.types)
            for name in ("wait", "relative_wait", "in_time", "tasks")
        }
        runs["service_level"] = runs.pop("in_time") / runs.pop("tasks")
        columns = {f"{name}[{t}]": table[t] for name, table in runs.items() for t in table}
        return pd.DataFrame(columns).rename_axis("run")

    @property
    def memory(self) -> list[Any]:
        """Each run's memory as it ended, for a `Policy` or a `Line` that has one; else None."""
        return [deepcopy(run.get("memory")) for run in self._outcomes]

    @property
    def tails(self) -> pd.DataFrame:
        """Each run's 95th and 99th percentile of all tasks' waits, in seconds."""
        return pd.DataFrame([run["tails"] for run in self._outcomes], columns=TAILS).rename_axis(
            "run"
        )

    @property
    def summary(self) -> pd.DataFrame:
        """The three headline numbers, each with half its 95% interval."""
        runs = self.by_run[HEADLINES]
        return pd.DataFrame({"mean": runs.mean(), "ci": half_width(runs.std(), runs.count())})

    @property
    def max_relative_wait(self) -> float:
        """Mean over runs of the worst type's relative wait."""
        return float(self.by_run["max_relative_wait"].mean())

    @property
    def max_workload(self) -> float:
        """Mean over runs of the busiest worker's share of busy time."""
        return float(self.by_run["max_workload"].mean())

    @property
    def mean_wait(self) -> float:
        """Mean over runs of the wait of all tasks in seconds, until served or giving up."""
        return float(self.by_run["mean_wait"].mean())

    @property
    def gave_up(self) -> float:
        """The share of all arrivals who gave up."""
        return self._share("gave_up")

    @property
    def unserved(self) -> float:
        """The share of all arrivals whom no worker ever came for. No wait includes them."""
        return self._share("unserved")

    def service_level(self, seconds: float = 20) -> float:
        """Return the share of all arrivals whose service began within so many seconds.

        It is interpolated in a histogram whose bins are 2% wide. It is exact for a trace, and on
        real days at the run's own `within` seconds.
        """
        if check_number("seconds", seconds, least=0) == self._within:
            return self._share("in_time")
        if self._conditions.trace is None:
            started = np.interp(seconds, histogram.SECONDS, self._total("started_within"))
        else:
            started = sum((run["served_waits"] <= seconds).sum() for run in self._outcomes)
        return float(started / self._arrivals())

    @property
    def by_interval(self) -> pd.DataFrame:
        """A row for each interval of the schedule, pooled over its repeats and the runs.

        Without a schedule there is one row.
        Tasks count in the interval of their arrival: their number in a run, mean wait in seconds,
        share who gave up or were unserved, and service level. Then come the mean number of
        workers present, and their time serving over their time present.
        """
        fates, wait, in_time = (
            self._total("interval_tasks", n) for n in ("tasks", "wait", "in_time")
        )
        work, presence, passed = (
            self._total("interval_time", n) for n in ("work", "presence", "passed")
        )
        tasks, schedule = fates.sum(axis=1), self._conditions.schedule
        with np.errstate(invalid="ignore", divide="ignore"):
            columns = {
                "tasks": tasks / len(self._outcomes),
                "wait": wait / (fates[:, SERVED] + fates[:, GAVE_UP]),
                "gave_up": fates[:, GAVE_UP] / tasks,
                "unserved": fates[:, UNSERVED] / tasks,
                "service_level": in_time / tasks,
                "present": presence / passed,
                "workload": work / presence,
            }
        if self._by_kernel:  # its released number is the mean over runs, and not pooled
            columns["wait"] = [self.mean_wait]
        rows = None if schedule is None else schedule.intervals
        return pd.DataFrame(columns, rows).rename_axis("interval")

    @property
    def by_type(self) -> pd.DataFrame:
        """Relative wait; mean, 95th and 99th percentile wait in seconds; NaN with no tasks.

        On real days, also the shares gave_up, unserved and service_level.
        """
        table = self._over_runs(["wait", "relative_wait", "p95", "p99", "tasks"], self.team.types)
        for share, count in self._shares().items():
            table[share] = self._total(count) / len(self._outcomes) / table["tasks"]
        return table.drop(columns="tasks_ci")

    @property
    def by_worker(self) -> pd.DataFrame:
        """Time serving, and work offered with wrap-up, over time present; and seconds present."""
        table = self._over_runs(["workload", "offered"], self.team.workers)
        return table.assign(present=self._total("present") / len(self._outcomes))

    @property
    def by_pool(self) -> pd.DataFrame:
        """`by_worker` for each of `team.pools`, over its members' total time; and their number."""
        pools, runs = self.team.pools.to_numpy(), self._outcomes

        def summed(rows: list[Any]) -> pd.DataFrame:
            return pd.DataFrame(np.transpose(rows)).groupby(pools, sort=False).sum()

        present = summed([run["present"] for run in runs])
        columns = {"workers": self.team.pools.groupby(pools, sort=False).size()}
        for name in ("workload", "offered"):
            shares = summed([run[name] * run["present"] for run in runs]) / present
            ci = half_width(shares.std(axis=1), shares.count(axis=1))
            columns |= {name: shares.mean(axis=1), f"{name}_ci": ci}
        return pd.DataFrame(columns | {"present": present.mean(axis=1)}).rename_axis("pool")

    @property
    def stable(self) -> bool:
        """False if a queue ran away, even in one run."""
        return self.instability is None

    @property
    def too_short(self) -> bool:
        """Whether starting empty may have cut some queue's waits by over 5%: a rule of thumb."""
        if self._conditions.trace is not None:  # it has no warm-up to miss
            return False
        # Tasks that give up keep a queue from remembering more than their patience.
        patience = max(curve.mean for curve in self._conditions.patience)
        settling = np.minimum(self._settling_seconds(), patience + np.nanmax(self.team.means))
        return not len(settling) or bool(
            settling.max() > SETTLING_SHARE * self.days * SECONDS_PER_DAY
        )

    @property
    def instability(self) -> str | None:
        """What went wrong in an unstable simulation, in words."""
        if self._completed() < 1:
            return (
                f"{self.method} is unstable: about a million tasks were waiting, so a run was "
                f"stopped after {self._completed():.1%} of its time, as overloaded. Lower demand "
                "or add workers."
            )
        return self._growing_queues()

    def _completed(self) -> float:
        return min(float(run["completed"]) for run in self._outcomes)

    def _growing_queues(self) -> str | None:
        types = self.team.types
        unstaffed = ~self._conditions.staffed * self._total("tasks")
        if unstaffed.any():
            return (
                f"Under {self.method}, {unstaffed.sum() / self._arrivals():.1%} of the tasks are "
                f"unserved or give up: nobody who can do {listed(types[unstaffed > 0])} is ever "
                "present. The waits leave out the unserved. Put a qualified worker on the schedule."
            )
        runs = len(self._outcomes)
        ran_away = sum(
            r["runaway_types"].any() | r["runaway_workers"].any() for r in self._outcomes
        )
        if self._by_kernel:
            offered = np.array([run["offered"] for run in self._outcomes])
            growing = (offered.mean(axis=0) >= 1) | (self._total("runaway_workers") > 0)
            swamped = self.team.workers[
                growing if growing.any() else [offered.max(axis=0).argmax()]
            ]
            fault = f"{listed(swamped)} got work for up to {offered.max():.1%} of the time"
        else:
            growing = (self._total("growing_types") > runs / 2) | (self._total("runaway_types") > 0)
            which = f"tasks of {listed(types[growing])}" if growing.any() else "tasks"
            fault = f"{which} come faster than they are served"
        if not (growing.any() or self._overloads):
            return None
        where = f" in {ran_away} of {runs} runs" if 0 < ran_away < runs else ""
        return (
            f"{self.method} is unstable{where}: {fault}, so waits grow with the days simulated. "
            "Lower demand or add workers; if the run was very short, lengthen it."
        )

    @property
    def records(self) -> pd.DataFrame | None:
        """One row per counted task, in seconds since its run began; None unless asked for.

        A task's outcome is "served", "gave up", "unserved" or, in a run that was stopped early,
        "cut off"; only the first has a worker.
        """
        if "records" not in self._outcomes[0]:
            return None
        kept = [run["records"] for run in self._outcomes]
        tasks = np.concatenate(kept)
        served = tasks["fate"] == SERVED
        return pd.DataFrame(
            {
                "run": np.repeat(np.arange(len(kept)), [len(run) for run in kept]),
                "arrival": tasks["arrival"],
                "task_type": self.team.types[tasks["task_type"]],
                "worker": self.team.workers[tasks["worker"]].where(served),
                "start": np.where(served, tasks["arrival"] + tasks["wait"], np.nan),
                "duration": tasks["duration"],
                "wait": tasks["wait"],
                "draw": tasks["draw"],
                "patience": tasks["patience"],
                "outcome": pd.Index(FATES)[tasks["fate"]],
            },
            copy=False,
        )

    def _total(self, name: str, field: str | None = None) -> Any:
        return sum(run[name][field] if field else run[name] for run in self._outcomes)

    def _shares(self) -> dict[str, str]:
        return {} if self._conditions.steady else SHARES

    def _arrivals(self) -> float:
        return sum(run["tasks"].sum() for run in self._outcomes) or np.nan

    def _share(self, fate: str) -> float:
        return float(self._total(fate).sum() / self._arrivals())

    def _settling_seconds(self) -> Floats:
        """Return how long each queue that had tasks takes to forget an empty start."""
        workers, types = pairs = edge_pairs(self.team)
        tasks = sum(run["tasks_by_edge"] for run in self._outcomes)
        queue, means = types if self._shared_lines else workers, self.team.means[pairs]
        work, squares = (
            np.bincount(queue, tasks * moment)
            for moment in (means, means**2 * (1 + self.team.scvs[pairs]))
        )
        used = work > 0
        task_seconds = squares[used] / work[used]
        # For c workers with a slack of s between them, it is about c E[S²] / E[S] / s² seconds.
        slack = np.maximum(1 - np.mean([run["offered"] for run in self._outcomes], axis=0), 1e-9)
        if not self._shared_lines:
            return task_seconds / slack[: len(used)][used] ** 2
        serves = tasks > 0
        pool, pooled_slack = (np.bincount(types[serves], w) for w in (None, slack[workers[serves]]))
        by_slack = task_seconds * pool[pool > 0] / pooled_slack[pool > 0] ** 2
        # A line may keep its only worker busy with others' tasks, and yet be short itself. In heavy
        # traffic a line's memory is about twice its wait times the number of tasks waiting.
        waits = self.by_type["wait"].fillna(0).to_numpy()
        return np.minimum(by_slack, task_seconds + 2 * waits[used] * (waits @ self.team.rates))

    def _over_runs(self, names: list[str], labels: pd.Index) -> pd.DataFrame:
        columns: dict[str, pd.Series] = {}
        for name in names:
            runs = pd.DataFrame([run[name] for run in self._outcomes], columns=labels)
            columns |= {name: runs.mean(), f"{name}_ci": half_width(runs.std(), runs.count())}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        runs = "1 run" if len(self._outcomes) == 1 else f"{len(self._outcomes)} runs"
        days = "1 day" if self.days == 1 else f"{self.days:g} days"
        if self._completed() < 1:
            return f"{self.method}, {runs} of {days}: stopped early, as overloaded (unstable)"
        shares, caveat = {"gave up": self.gave_up, "unserved": self.unserved}, ""
        lost = "".join(f", {share:.1%} {fate}" for fate, share in shares.items() if share)
        if not self.stable:
            caveat = " (unstable)"
        elif self.too_short:
            caveat = " (runs too short to settle: raise days)"
        return (
            f"{self.method}, {runs} of {days}: worst relative wait {self.max_relative_wait:.3f}, "
            f"worst workload {self.max_workload:.3f}, mean wait {self.mean_wait:.2f} s"
            f"{lost}{caveat}"
        )

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>{self.by_type.round(3).to_html(max_rows=30)}"

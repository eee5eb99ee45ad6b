"""The model's input: who can do what, how fast, and how often tasks come."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_choice, check_count, check_number, listed
from fairlib.tables import Floats, Mask, as_frame, by_pair, by_type, frozen, refuse_cells

SECONDS_PER_DAY = 86_400.0
POOL_MARK = " #"  # between a pool's name and a member's number


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Team:
    """Workers, task types and demand. Immutable: the tables it hands out are copies.

    Parameters
    ----------
    mean_service : DataFrame
        Mean service time in seconds, workers × types, NaN where not qualified.
    arrival_rate : Series or dict
        Tasks per second of each type. Zero is allowed.
    scv : float, Series or DataFrame
        Squared coefficient of variation of service time (variance over mean squared):
        1 for exponential, 0 for constant. One number, one by type, or a table like `mean_service`.

    Attributes
    ----------
    workers, types : Index
        The labels.
    means, rates, scvs : ndarray
        The three inputs as read-only arrays, in the order of the labels.
    """

    workers: pd.Index
    types: pd.Index
    means: Floats
    rates: Floats
    scvs: Floats

    def __init__(self, mean_service: Any, arrival_rate: Any, scv: Any = 1.0) -> None:
        table = as_frame("mean_service", mean_service)
        if table.empty:
            raise InputError("mean_service is empty. Give at least one worker and one type.")
        means = table.to_numpy()
        qualified = ~np.isnan(means)
        advice = "Give finite seconds above 0, or NaN where the worker is not qualified."
        refuse_cells("mean_service", table, np.isinf(means) | (means <= 0), advice)
        if len(unserved := table.columns[~qualified.any(axis=0)]):
            raise InputError(
                f"No worker is qualified for type {listed(unserved)}. "
                "Give a worker a mean service time for it, or remove the type."
            )
        workers, types = table.index.rename("worker"), table.columns.rename("task_type")
        if isinstance(scv, Real | str | None):
            scvs = np.full(means.shape, check_number("scv", scv, least=0))
        elif isinstance(scv, pd.Series | Mapping) and all(map(np.isscalar, dict(scv).values())):
            scvs = np.broadcast_to(by_type("scv", scv, types), means.shape)
        else:
            scv_table = by_pair("scv", scv, workers, types)
            scvs = scv_table.to_numpy()
            unusable = qualified & ~(np.isfinite(scvs) & (scvs >= 0))
            refuse_cells("scv", scv_table, unusable, "Give a finite number, 0 or more.")
        self.__dict__.update(
            workers=workers,
            types=types,
            means=frozen(means),
            rates=frozen(by_type("arrival_rate", arrival_rate, types)),
            scvs=frozen(np.where(qualified, scvs, np.nan)),
        )

    @property
    def mean_service(self) -> pd.DataFrame:
        """Mean service times in seconds, NaN where not qualified."""
        return self.table(self.means)

    @property
    def arrival_rate(self) -> pd.Series:
        """Tasks per second, by type."""
        return pd.Series(self.rates, self.types, name="arrival_rate", copy=True)

    @property
    def scv(self) -> pd.DataFrame:
        """Squared coefficients of variation of service time, NaN where not qualified."""
        return self.table(self.scvs)

    @property
    def qualified(self) -> Mask:
        """Workers × types array, true where the worker can serve the type."""
        return ~np.isnan(self.means)

    @property
    def tasks_per_day(self) -> float:
        """Total demand in tasks per 24 hours."""
        return float(self.rates.sum() * SECONDS_PER_DAY)

    @property
    def kappa(self) -> float:
        """κ: the largest ratio between two mean service times of one worker."""
        skilled = self.means[self.qualified.any(axis=1)]
        return float(np.max(np.nanmax(skilled, axis=1) / np.nanmin(skilled, axis=1)))

    def table(self, values: Any) -> pd.DataFrame:
        """Label a workers × types array."""
        return pd.DataFrame(values, self.workers, self.types, copy=True)

    def replace(self, **changes: Any) -> "Team":
        """Return a team with another `mean_service`, `arrival_rate` or `scv`.

        A single `scv` carries over to new workers and qualifications; a table must be given anew.
        """
        distinct = np.unique(self.scvs[self.qualified])
        inputs = {
            "mean_service": self.mean_service,
            "arrival_rate": self.arrival_rate,
            "scv": distinct[0] if len(distinct) == 1 else self.scv,
        }
        for name in changes:
            check_choice("part of a team", name, inputs)
        return Team(**(inputs | changes))

    def scaled(self, factor: float) -> "Team":
        """Return the team with every arrival rate multiplied by `factor`."""
        return self.replace(arrival_rate=self.rates * check_number("factor", factor, least=0))

    def staffed(self, counts: Any) -> "Team":
        """Return the team with each row turned into a pool of equal workers. Demand stays.

        Parameters
        ----------
        counts : int, dict, Series or sequence
            Workers in each pool: one number for all rows, or one for each. A row that a dict
            leaves out stays one worker, and 0 removes a row. Pool "A" has the workers "A #1",
            "A #2" and so on; a pool of one keeps its label.
        """
        sizes = _pool_sizes(counts, self.workers)
        rows = np.repeat(np.arange(len(sizes)), sizes)
        labels = [
            pool if size == 1 else f"{pool}{POOL_MARK}{number}"
            for pool, size in zip(self.workers, sizes, strict=True)
            for number in range(1, size + 1)
        ]
        means = pd.DataFrame(self.means[rows], labels, self.types)
        return Team(means, self.arrival_rate, self.scvs[rows])

    @property
    def pools(self) -> pd.Series:
        """Each worker's pool, as `staffed` named it. Any other worker is a pool of their own."""
        members = (re.fullmatch(rf"(.*){POOL_MARK}\d+", str(label)) for label in self.workers)
        names = [
            member[1] if member else label
            for member, label in zip(members, self.workers, strict=True)
        ]
        return pd.Series(names, self.workers, name="pool")

    def has_skills_of(self, other: "Team") -> bool:
        """Return whether both have the same workers, types and qualifications, in one order."""
        same_labels = self.workers.equals(other.workers) and self.types.equals(other.types)
        return same_labels and np.array_equal(self.qualified, other.qualified)

    def _identity(self) -> tuple[Any, ...]:
        numbers = (np.nan_to_num(a, nan=-1).tobytes() for a in (self.means, self.rates, self.scvs))
        return (tuple(self.workers), tuple(self.types), *numbers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Team) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return Team, (self.mean_service, self.arrival_rate, self.scv)

    def __repr__(self) -> str:
        return (
            f"Team of {len(self.workers)} × {len(self.types)} (workers × types), "
            f"{self.tasks_per_day:,.0f} tasks a day, κ = {self.kappa:.3g}"
        )

    def _repr_html_(self) -> str:
        table = self.mean_service.to_html(na_rep="", float_format="{:.4g}".format, max_rows=30)
        return f"<p>{self!r}. Mean service times in seconds:</p>{table}"


def check_team(team: Any) -> Team:
    """Return `team` if it is a Team."""
    if not isinstance(team, Team):
        raise InputError(
            f"Expected a Team, not {type(team).__name__}. "
            "Build one with fairlib.Team(mean_service, arrival_rate)."
        )
    return team


def _pool_sizes(counts: Any, workers: pd.Index) -> list[int]:
    if isinstance(counts, Mapping | pd.Series):
        if unknown := [name for name in dict(counts) if name not in workers]:
            raise InputError(f"counts names {listed(unknown)}, but the rows are {listed(workers)}.")
        counts = [counts.get(name, 1) for name in workers]
    elif not np.ndim(counts):
        counts = [counts] * len(workers)
    if len(counts) != len(workers):
        raise InputError(
            f"counts has {len(counts)} values; give one for each of {listed(workers)}."
        )
    return [
        check_count(f"The count of '{name}'", count, least=0)
        for name, count in zip(workers, counts, strict=True)
    ]

"""The paper's team of remote operators, and the appendix's recipes for enlarging it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_choice, check_count, check_number
from fairlib.files import packaged
from fairlib.tables import Floats, by_type
from fairlib.team import SECONDS_PER_DAY, Team

BALANCES = ("equal", "first", "second", "third", "fourth")
MEASURED_TYPES, MEASURED_WORKERS = 4, 9


def measured_durations() -> pd.DataFrame:
    """Return the measured mean seconds of all ten operators for the four types."""
    return pd.read_csv(packaged("data") / "teleoperation.csv", index_col="worker").astype(float)


def teleoperation(
    tasks_per_day: float = 120_000,
    kappa: float | None = 1,
    balance: str | Sequence[float] = "equal",
    *,
    types: int = MEASURED_TYPES,
    workers: int | None = None,
    seed: int = 0,
) -> Team:
    """Build the paper's team. A worker is qualified where their mean is at most the median.

    Parameters
    ----------
    tasks_per_day : float
        Total demand per 24 hours.
    kappa : float or None
        None keeps the measured means. A number spreads each worker's means evenly around their
        own average, rising in type order, with this ratio of longest to shortest.
    balance : str or sequence of float
        "equal"; "first" to "fourth" for 70% on that type; or one weight per type.
    types : int
        Keep the first so many types, or generate more than four.
    workers : int, optional
        Keep the first so many of the nine qualified workers, or generate more.
    seed : int
        For generated types and workers. With one seed, a larger team only adds to a smaller.

    Returns
    -------
    Team
    """
    check_number("tasks_per_day", tasks_per_day, least=0)
    check_count("seed", seed, least=0)
    measured = measured_durations()
    means = measured.where(measured <= measured.median()).dropna(how="all")
    if workers is not None:
        if check_count("types", types) > MEASURED_TYPES:
            raise InputError("The paper adds types or workers, not both. Leave out one of them.")
        extra = new_workers(max(check_count("workers", workers) - MEASURED_WORKERS, 0), seed)
        means = pd.concat([means, extra.where(extra <= measured.median())]).iloc[:workers]
    # With fewer or more types, the workers are the same and keep their average over the four.
    average = means.mean(axis=1)
    extra = new_types(max(check_count("types", types) - MEASURED_TYPES, 0), seed)
    means = means.join(extra.where(extra <= extra.median())).iloc[:, :types].dropna(how="all")
    if kappa is not None:
        means = with_kappa(means, check_number("kappa", kappa, least=1), average)
    return Team(means, _shares(balance, means.columns) * tasks_per_day / SECONDS_PER_DAY)


def new_types(count: int, seed: int = 0) -> pd.DataFrame:
    """Generate mean seconds of the ten operators for further types, by the appendix's recipe.

    A type's mean is uniform from 4 to 11 s. Workers' means are normal around it, with the
    standard deviation of the measured table, and at least 1 s.

    Parameters
    ----------
    count, seed : int
        A larger count with the same seed only adds columns.
    """
    measured = measured_durations()
    rng = np.random.default_rng([seed, 0])
    spread = measured.to_numpy().std()
    columns = {
        f"generated_type_{MEASURED_TYPES + k + 1}": np.maximum(
            rng.normal(rng.uniform(4, 11), spread, len(measured)), 1
        )
        for k in range(check_count("count", count, least=0))
    }
    return pd.DataFrame(columns, measured.index)


def new_workers(count: int, seed: int = 0) -> pd.DataFrame:
    """Generate mean seconds of further workers, by the appendix's recipe.

    Each mean is uniform over the type's measured range. A worker who would qualify for nothing
    is drawn again, so that each one counts.

    Parameters
    ----------
    count, seed : int
        A larger count with the same seed only adds rows.
    """
    measured = measured_durations()
    rng = np.random.default_rng([seed, 1])
    rows: list[Floats] = []
    while len(rows) < check_count("count", count, least=0):
        means = rng.uniform(measured.min(), measured.max())
        if (means <= measured.median()).any():
            rows.append(means)
    names = [f"generated_{MEASURED_WORKERS + k + 1}" for k in range(count)]
    return pd.DataFrame(rows, names, measured.columns, dtype=float)


def with_kappa(means: pd.DataFrame, kappa: float, average: pd.Series) -> pd.DataFrame:
    """Space each worker's mean seconds evenly around their average, rising by the factor κ."""
    spread = means.copy()
    for worker, qualified in means.notna().iterrows():
        steps = np.linspace(1, kappa, qualified.sum())
        spread.loc[worker, qualified] = average[worker] * steps / steps.mean()
    return spread


def _shares(balance: str | Sequence[float], types: pd.Index) -> Floats:
    if not isinstance(balance, str):
        weights = by_type("balance", balance, types)
        return weights / check_number("The sum of balance", weights.sum())
    heavy = BALANCES.index(check_choice("balance", balance, BALANCES[: len(types) + 1])) - 1
    if heavy < 0 or len(types) == 1:
        return np.full(len(types), 1 / len(types))
    return np.where(np.arange(len(types)) == heavy, 0.7, 0.3 / (len(types) - 1))

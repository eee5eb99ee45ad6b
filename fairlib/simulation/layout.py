"""A team and its service-time distributions, as the arrays that the kernel reads."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fairlib.errors import InputError, check_choice, listed
from fairlib.policies.parts.edges import (
    GUIDE_CELLS,
    cumulative_shares,
    edge_pairs,
    first_edges,
    guide,
)
from fairlib.simulation import kernel
from fairlib.tables import Floats, Ints
from fairlib.team import Team

SERVICES = ("gamma", "lognormal", "exponential", "deterministic")
# A pair with fewer observed durations takes its shape from all those of its type.
OWN_SAMPLES = 30


def lay_out(team: Team, service: Any = "gamma") -> kernel.Layout:
    """Arrange a team for the kernel. `service` is as in `simulate`."""
    pairs, total = edge_pairs(team), team.rates.sum()
    cumulative = cumulative_shares(team.rates if total else np.ones(len(team.types)))
    kind, table, table_range = _service_table(team, pairs, service)
    return kernel.Layout(
        first_edges(team).astype(np.uint32),
        pairs[0].astype(np.uint32),
        team.means[pairs],
        float(1 / total) if total else np.inf,
        cumulative,
        guide(cumulative, GUIDE_CELLS * 2 ** len(team.types).bit_length()),
        1 / np.nanmin(team.means, axis=0),
        kind,
        table,
        table_range,
    )


def _service_table(team: Team, pairs: tuple[Ints, Ints], service: Any) -> tuple[int, Floats, Ints]:
    if isinstance(service, pd.DataFrame):
        kind, (shapes, which) = kernel.SAMPLES, _observed_shapes(team, pairs, service)
    else:
        check_choice("service", service, SERVICES)
        scvs = np.zeros(len(pairs[0])) if service == "deterministic" else team.scvs[pairs]
        if service == "exponential" or (service == "gamma" and (scvs == 1).all()):
            return kernel.EXPONENTIAL, np.empty(0), np.zeros((0, 2), np.int64)
        # Steps of 0.1% in 1 + scv, the factor on every wait, bound the number of tables.
        steps = np.round(np.log1p(scvs), 3)
        distinct, which = np.unique(steps, return_inverse=True)
        kind, shapes = kernel.QUANTILES, [_quantiles(service, scv) for scv in np.expm1(distinct)]
    sizes = np.array([len(shape) for shape in shapes])
    starts = np.cumsum(sizes) - sizes
    return kind, np.concatenate(shapes), np.column_stack([starts[which], sizes[which]])


@lru_cache(maxsize=1_024)  # 7 kB each; a team from a log needs hundreds in every simulation
def _quantiles(family: str, scv: float) -> Floats:
    """Tabulate a distribution of mean 1 at the quantiles of exponential draws 0 to 49."""
    tail = np.exp(
        -((np.arange(7 * kernel.QUANTILES_PER_UNIT + 1) / kernel.QUANTILES_PER_UNIT) ** 2)
    )
    if scv == 0:
        return np.ones(2)
    if family == "gamma":
        return special.gammainccinv(1 / scv, tail) * scv
    variance = np.log1p(scv)
    return np.exp(-np.sqrt(variance) * special.ndtri(tail) - variance / 2)


def _observed_shapes(
    team: Team, pairs: tuple[Ints, Ints], tasks: pd.DataFrame
) -> tuple[list[Floats], Ints]:
    if missing := [name for name in ("worker", "task_type", "duration") if name not in tasks]:
        raise InputError(f"To resample durations, service needs the column {listed(missing)}.")
    durations = pd.to_numeric(tasks["duration"], errors="coerce")
    if not (np.isfinite(durations) & (durations > 0)).all():
        raise InputError("To resample durations, every duration must be finite seconds above 0.")
    by_type = dict(iter(durations.groupby(tasks["task_type"], observed=True)))
    by_pair = dict(iter(durations.groupby([tasks["worker"], tasks["task_type"]], observed=True)))
    if unseen := [name for name in team.types if name not in by_type]:
        raise InputError(f"service has no durations of type {listed(unseen)} to resample.")
    samples, which = [by_type[name] for name in team.types], pairs[1].copy()
    for edge, pair in enumerate(zip(team.workers[pairs[0]], team.types[pairs[1]], strict=True)):
        if len(by_pair.get(pair, ())) >= OWN_SAMPLES:
            which[edge] = len(samples)
            samples.append(by_pair[pair])
    return [np.sort(sample.to_numpy(float)) / sample.mean() for sample in samples], which

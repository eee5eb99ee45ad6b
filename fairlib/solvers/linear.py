"""The one linear program behind PS and the worst wait over workers, on HiGHS."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from fairlib.solvers.edges import Edges
from fairlib.tables import Floats

# Simplex takes ten times as long as the interior-point method at 100,000 edges.
INTERIOR_POINT_FROM = 2_000


class Peak(NamedTuple):
    """A routing with the least peak, and the duals that prove it."""

    x: Floats
    value: float
    lower_bound: float
    worker_price: Floats  # sums to 1
    type_price: Floats  # sums to the lower bound


def least_peak(
    edges: Edges, weight: Floats, cap: float | None = None, seconds: float = np.inf
) -> Peak:
    """Minimise the largest per-worker sum of `weight × x`, with workloads at most `cap`.

    Raises TimeoutError after `seconds`.
    """
    count, workers, types = len(edges), len(edges.rows), len(edges.columns)
    unit = _cheapest(edges, weight).sum() / workers  # keeps the optimum near 1

    def by_worker(values: Floats, peak: float) -> sparse.csr_array:
        sums = sparse.coo_array((values, (edges.worker, np.arange(count))))
        return sparse.hstack([sums, np.full((workers, 1), peak)], format="csr")

    rows, limits = [by_worker(weight / unit, -1.0)], [np.zeros(workers)]
    if cap is not None:
        rows.append(by_worker(edges.load / cap, 0.0))
        limits.append(np.ones(workers))
    cover = (np.ones(count), (edges.task_type, np.arange(count)))
    solution = linprog(
        np.append(np.zeros(count), 1.0),
        A_ub=sparse.vstack(rows),
        b_ub=np.concatenate(limits),
        A_eq=sparse.coo_array(cover, shape=(types, count + 1)),
        b_eq=np.ones(types),
        method="highs-ipm" if count >= INTERIOR_POINT_FROM else "highs-ds",
        options={
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
            "time_limit": max(seconds, 1e-3),
        },
    )
    if solution.status == 1:
        raise TimeoutError
    if not solution.success:
        raise ArithmeticError(
            f"HiGHS could not solve this team ({solution.message}). Remove qualifications "
            "whose service times are many orders of magnitude above the others."
        )
    x = edges.normalised(solution.x[:count])
    # Any prices give a valid bound, so it does not rest on the solver's tolerances.
    prices = np.maximum(-solution.ineqlin.marginals, 0)
    prices /= prices[:workers].sum()
    priced = prices[edges.worker] * weight
    if cap is not None:
        priced += prices[workers + edges.worker] * edges.load * unit / cap
    type_price = _cheapest(edges, priced)
    value = edges.per_worker(weight * x).max()
    bound = type_price.sum() - unit * prices[workers:].sum()
    return Peak(x, float(value), float(min(bound, value)), prices[:workers], type_price)


def _cheapest(edges: Edges, values: Floats) -> Floats:
    least = np.full(len(edges.columns), np.inf)
    np.minimum.at(least, edges.task_type, values)
    return least

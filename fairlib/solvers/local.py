"""Local search for PT with SLSQP. It finds good routings and proves nothing."""

import time
import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

from fairlib.solvers.edges import CAP_TOLERANCE, Edges
from fairlib.tables import Floats

# SLSQP's steps are dense and cubic in the edges, and cannot be interrupted.
MOST_EDGES = 400


def descend(edges: Edges, start: Floats, cap: float = 1.0, deadline: float = np.inf) -> Floats:
    """Return a local optimum near `start`, or `start` if none better is found."""
    count, workers, types = len(edges), len(edges.rows), len(edges.columns)
    unit = edges.worst_wait(start)
    if not np.isfinite(unit):
        return start
    each = np.arange(count)
    cover, loads = np.zeros((types, count + 1)), np.zeros((workers, count + 1))
    cover[edges.task_type, each] = 1
    ceiling = min(cap * (1 + CAP_TOLERANCE / 2), 1 - 1e-9)
    loads[edges.worker, each] = edges.load / ceiling
    cost = edges.cost / unit

    def queues(x: Floats) -> tuple[Floats, Floats]:
        spare = np.maximum(1 - edges.workload(x), 1e-12)[edges.worker]
        return edges.per_worker(edges.residual * x)[edges.worker] / spare, spare

    def slack(z: Floats) -> Floats:
        wait, _ = queues(z[:-1])
        return np.append(z[-1] - edges.per_type(cost * z[:-1] * wait), 1 - loads @ z)

    def slack_jacobian(z: Floats) -> Floats:
        wait, spare = queues(z[:-1])
        exposure = np.zeros((types, workers))
        exposure[edges.task_type, edges.worker] = cost * z[:-1]
        slope = exposure[:, edges.worker] * (edges.residual + wait * edges.load) / spare
        slope[edges.task_type, each] += cost * wait
        return np.vstack([np.column_stack([-slope, np.ones(types)]), -loads])

    best, least = start, edges.worst_wait(start, cap)

    def keep_best(z: Floats) -> None:
        nonlocal best, least
        x = edges.normalised(z[:-1])
        if (value := edges.worst_wait(x, cap)) < least:
            best, least = x, value
        if time.monotonic() > deadline:
            raise TimeoutError

    gradient = np.append(np.zeros(count), 1.0)
    constraints: list[Any] = [
        {"type": "eq", "fun": lambda z: cover @ z - 1, "jac": lambda _: cover},
        {"type": "ineq", "fun": slack, "jac": slack_jacobian},
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        try:
            keep_best(
                minimize(
                    lambda z: z[-1],
                    np.append(start, 1.0),
                    jac=lambda _: gradient,
                    method="SLSQP",
                    bounds=[(0, None)] * (count + 1),
                    constraints=constraints,
                    callback=keep_best,
                    options={"maxiter": 200, "ftol": 1e-11},
                ).x
            )
        except TimeoutError:
            return best
    return best


def polish(edges: Edges, start: Floats, cap: float = 1.0, deadline: float = np.inf) -> Floats:
    """Descend on all edges of a small team, and on the edges in use of a larger one."""
    movable = (start > 0) | (len(edges) <= MOST_EDGES // 4)
    if movable.sum() > MOST_EDGES:
        return start
    x = np.zeros(len(edges))
    x[movable] = descend(edges.subset(movable), start[movable], cap, deadline)
    return x

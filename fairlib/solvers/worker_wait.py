"""The least worst wait over workers: "wait ≤ w" is linear, so bisect on w."""

import time

import numpy as np

from fairlib.solvers.edges import CAP_TOLERANCE, Edges
from fairlib.solvers.linear import least_peak
from fairlib.tables import Floats

PRECISION = 1e-7


def least_worker_wait(
    edges: Edges, x: Floats, cap: float, gap: float, deadline: float
) -> tuple[Floats, float, float, str]:
    """Improve the routing `x`. Return it, its wait and a bound in seconds, and a status.

    This holds for any cap and scv. A worker's wait has no `weights` and no `worst_share`.
    """
    value, bound, status = float(edges.worker_wait(x).max()), 0.0, "stalled"
    low, high = 0.0, value
    limit = cap * (1 + CAP_TOLERANCE / 10) if cap < 1 else None
    while high > low * (1 + PRECISION):
        wait = np.sqrt(low * high) if low else high / 2
        try:
            if (seconds := deadline - time.monotonic()) <= 0:
                raise TimeoutError
            peak = least_peak(edges, edges.residual / wait + edges.load, limit, seconds)
        except TimeoutError:
            status = "time_limit"
            break
        if (found := float(edges.worker_wait(peak.x).max())) < value:
            x, value = peak.x, found
        if peak.lower_bound > 1 + 1e-12:
            bound = float(wait)
        if peak.value > 1:  # no routing keeps every wait that short
            low = wait
        else:
            high = wait
        high = min(high, value)
    return x, value, bound, "optimal" if value <= bound * (1 + gap) else status

"""Numbers as a planner would say them."""

import math


def length(seconds: float) -> str:
    """Return a length of time in the unit that suits it; an infinite wait is "unbounded"."""
    if not math.isfinite(seconds):
        return "unbounded"
    for unit, size, least in (("h", 3_600, 7_200), ("min", 60, 100)):
        if seconds >= least:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds:.2f} s"


def room(headroom: float) -> str:
    """Return how far demand can grow, or must fall."""
    size = f"{abs(headroom):,.{0 if abs(headroom) >= 0.1 else 1}%}"
    return f"demand can grow by {size}" if headroom >= 0 else f"demand must fall by {size}"

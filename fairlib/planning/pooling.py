"""A wait target checked by simulation, for a dispatcher that tries free workers first.

Fixed shares can send a task to a busy worker while another stands idle. Few real teams do that,
so the formula alone would ask for more workers than a wait target needs.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from fairlib.planning.comparison import free_first, simulated
from fairlib.planning.staffing import with_copies
from fairlib.progress import progress_bar
from fairlib.solvers.workload import bottleneck, least_workload, solve_workload
from fairlib.tables import Floats
from fairlib.team import Team

HALVINGS = 7  # finds the demand to within 1% of what the team can serve at all
MOST_ADDED = 30


def pooled_headroom(team: Team, max_wait: float, seed: int, progress: bool | None) -> float:
    """Return the share by which demand can grow with every type's mean wait within `max_wait`."""
    low, high = 0.0, 1 / least_workload(team)
    with progress_bar(HALVINGS, "Simulating demand", progress) as bar:
        for _ in range(HALVINGS):
            factor = (low + high) / 2
            met = _waits(team.scaled(factor), seed).max() <= max_wait
            low, high = (factor, high) if met else (low, factor)
            bar.update()
    return low - 1


def pooled_additions(
    team: Team, max_wait: float, seed: int, progress: bool | None
) -> pd.Series | None:
    """Add, one at a time, whoever best serves the late types. None if MOST_ADDED will not do."""
    added: list[Hashable] = []
    with progress_bar(MOST_ADDED, "Simulating additions", progress) as bar:
        while (excess := _waits(with_copies(team, added), seed) - max_wait).max() > 0:
            if len(added) == MOST_ADDED:
                return None
            urgency = np.isinf(excess) * team.rates if np.isinf(excess).any() else excess.clip(0)
            added.append(team.workers[np.nansum(urgency / team.means, axis=1).argmax()])
            bar.update()
    return pd.Index(added, name="worker").value_counts(sort=False).rename("additions")


def _waits(team: Team, seed: int) -> Floats:
    """Return each type's mean wait in seconds; of a swamped team, infinity at the bottleneck."""
    if (tight := bottleneck(team)).workload < 0.999:
        result = simulated(team, free_first(solve_workload(team)), seed)
        if result.stable:
            return result.by_type["wait"].fillna(0).to_numpy()
    return np.where(team.types.isin(tight.types), np.inf, 0.0)

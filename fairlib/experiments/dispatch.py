"""Measure a tuned policy against the paper's best, SIM-F, and map a policy's choices."""

from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError
from fairlib.experiments.figures import Scale
from fairlib.policies.index import IndexPolicy
from fairlib.policies.paper import Routed, planned
from fairlib.policies.table import TablePolicy
from fairlib.team import Team


def against_sim_f(
    policy: IndexPolicy | Routed, scale: Scale, team: Team | None = None, **options: Any
) -> pd.Series:
    """Compare a policy with the better of SIM-F(PS) and SIM-F(PT), measure by measure.

    Parameters
    ----------
    policy : IndexPolicy or Routed
    scale : Scale
    team : Team, optional
        The team to simulate, if not the one that all three were made for.
    **options
        For `sweep`, such as `service`.

    Returns
    -------
    Series
        The ratio of worst relative waits, the difference of worst workloads, and the ratio of
        mean waits in seconds.
    """
    rivals = {name: Routed(planned(policy.team, name), free_first=True) for name in ("PS", "PT")}
    table = scale.sweep(team or policy.team, {"Tuned": policy} | rivals, **options)
    ours, best = table.iloc[0], table.iloc[1:].min()
    return pd.Series(
        {
            "wait_ratio": ours["max_relative_wait"] / best["max_relative_wait"],
            "extra_workload": ours["max_workload"] - best["max_workload"],
            "mean_wait_ratio": ours["mean_wait"] / best["mean_wait"],
        }
    )


def choice_map(policy: Routed | TablePolicy, most: int = 7) -> pd.DataFrame:
    """Return the chance that a task goes to the second of two workers who do one type.

    Rows are the second worker's unfinished tasks, up to `most`, and columns the first's.
    """
    team = policy.team
    if team.means.shape != (2, 1):
        raise InputError(f"A map is of two workers and one type, not of a {team!r}.")

    def to_the_second(tasks: np.ndarray) -> float:
        if isinstance(policy, Routed):
            one_is_free = policy.free_first and (tasks == 0).sum() == 1
            return float(tasks[1] == 0) if one_is_free else policy.plan.shares[1, 0]
        own = team.means[:, 0] * (policy.feedback.slope[:, 0] * tasks + policy.price)
        return float(np.argmin(own + policy.harm(0, [[0] * count for count in tasks])))

    counts = range(most + 1)
    rows = [[to_the_second(np.array([first, second])) for first in counts] for second in counts]
    return pd.DataFrame(rows).rename_axis(index=team.workers[1], columns=team.workers[0])

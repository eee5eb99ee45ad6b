"""Measure a tuned policy against the paper's best, SIM-F."""

from typing import Any

import pandas as pd

from fairlib.experiments.figures import Scale
from fairlib.simulation.methods import planned
from fairlib.simulation.policies import IndexPolicy, Routed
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

"""The small systems of the call-centre literature, each named for the shape of its skills.

Only the shapes are classic. The means are generated: a specialist takes 1 s and a worker with two
skills 1.25 s. In V the second type takes twice as long, and in X each pool's second skill does.
"""

from typing import Any

import pandas as pd

from fairlib.errors import check_choice, check_number
from fairlib.solvers.workload import least_workload
from fairlib.team import Team

# Each system's mean seconds by pool and type, and its types' parts of the demand.
_SYSTEMS: dict[str, tuple[dict[str, dict[str, float]], dict[str, float]]] = {
    "V": ({"AB": {"A": 1, "B": 2}}, {"A": 2, "B": 1}),
    "N": ({"A": {"A": 1}, "AB": {"A": 1.25, "B": 1.25}}, {"A": 20, "B": 7}),
    "W": ({"AB": {"A": 1.25, "B": 1.25}, "BC": {"B": 1.25, "C": 1.25}}, {"A": 1, "B": 1, "C": 1}),
    "X": ({"AB": {"A": 1, "B": 2}, "BA": {"A": 2, "B": 1}}, {"A": 3, "B": 2}),
    "M": ({"A": {"A": 1}, "AB": {"A": 1.25, "B": 1.25}, "B": {"B": 1}}, {"A": 1, "B": 1}),
}
CLASSIC = tuple(_SYSTEMS)


def classic_team(name: str, load: float = 0.8, pool: Any = 1) -> Team:
    """Build a classic system. A pool is named for the types that it serves, its quickest first.

    Parameters
    ----------
    name : {"V", "N", "W", "X", "M"}
        V: one pool serves two types. N: a specialist pool, and one that serves both types.
        W: two pools share the middle one of three types. X: two pools serve both types.
        M: two specialist pools, and one that serves both types.
    load : float
        Demand is scaled so that the least worst workload, PS's optimum, is this share of time.
    pool : int, dict or sequence
        Workers in every pool, or in each, as in `Team.staffed`.

    Returns
    -------
    Team
    """
    means, demand = _SYSTEMS[check_choice("classic system", name, CLASSIC)]
    team = Team(pd.DataFrame.from_dict(means, orient="index"), demand).staffed(pool)
    return team.scaled(check_number("load", load) / least_workload(team))

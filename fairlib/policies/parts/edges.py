"""An edge is a qualified pair of worker and type. Engines and rules keep their numbers by edge."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fairlib.tables import Floats, Ints
from fairlib.team import Team

Records = NDArray[np.void]
Indices = NDArray[np.uint32]

GUIDE_CELLS = 64


def edge_pairs(team: Team) -> tuple[Ints, Ints]:
    """Index the qualified pairs of a workers × types array, type by type."""
    types, workers = np.nonzero(team.qualified.T)
    return workers, types


def first_edges(team: Team) -> Ints:
    """Return where each type's edges begin, and where the last end."""
    return np.append(0, np.cumsum(team.qualified.sum(axis=0)))


def cumulative_shares(weights: Floats) -> Floats:
    """Return running totals that end at exactly 1."""
    totals = np.cumsum(weights)
    return totals / totals[-1]


def guide(cumulative: Floats, cells: int) -> Indices:
    """Return where to start looking for a draw in each of `cells` equal parts of [0, 1)."""
    return np.searchsorted(cumulative, np.arange(cells) / cells, side="right").astype(np.uint32)


def table_by_edge(team: Team, **tables: Floats) -> pd.DataFrame:
    """Return a labelled row for each edge, with its mean seconds and a column for each table."""
    columns = {"mean_service": team.means} | tables
    return pd.DataFrame({name: team.table(v).T.stack() for name, v in columns.items()}).dropna()

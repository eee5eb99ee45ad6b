"""The nodes of PT's proof, and how one is split in two."""

from dataclasses import dataclass, field, replace

import numpy as np

from fairlib.solvers.edges import Edges
from fairlib.solvers.master import Columns, Mixture
from fairlib.tables import Floats

# A share is split if the workload it brings varies this much, per relative spread of the wait.
SHARE_SPREAD = 0.5
# Below this much of a worker's time, a share's spread is the master's rounding.
LEAST_SPREAD = 1e-6
# What a type's shares leave for one of them is widened by this, to cover rounding.
SHARE_MARGIN = 1e-12


@dataclass(order=True)
class Node:
    """All routings whose workers' waits, and whose shares, lie in given ranges."""

    bound: float
    wait_ranges: Floats = field(compare=False)  # workers × (lo, hi), seconds
    share_ranges: Floats = field(compare=False)  # edges × (least, most)
    columns: Columns = field(compare=False)

    @property
    def widths(self) -> Floats:
        """Each range of waits' width, relative to its upper end."""
        lo, hi = self.wait_ranges.T
        return 1 - lo / hi


def split_wait(node: Node, worker: int, wait: float) -> list[Node]:
    """Split a worker's range of waits near `wait`, the seconds that their mixture causes."""
    lo, hi = node.wait_ranges[worker]
    if lo:
        middle = np.sqrt(lo * hi)
        cut = np.sqrt(np.clip(wait, lo, hi) * middle)
    else:  # no geometric middle: only keep away from the ends
        cut = np.clip(wait, hi * 1e-5, hi * 0.85)
    return [replace(node, wait_ranges=half) for half in _halves(node.wait_ranges, worker, cut)]


def split_share(node: Node, edges: Edges, mixture: Mixture, worker: int, wait: float) -> list[Node]:
    """Split the share on which a worker's candidates differ most; none if their waits differ more.

    A mixture understates waits by the spread of its shares times the spread of its waits.
    Narrowing both shrinks that error with the square of the ranges' widths.
    """
    own_edges = np.flatnonzero(edges.worker == worker)
    own = mixture.columns.worker == worker
    weights = mixture.weights[own]
    shares = mixture.columns.shares[own][:, edges.task_type[own_edges]]
    mean_shares = weights @ shares
    load_spreads = edges.load[own_edges] * np.sqrt(weights @ (shares - mean_shares) ** 2)
    wait_spread = np.sqrt(weights @ (mixture.columns.wait[own] - wait) ** 2)
    widest = int(load_spreads.argmax())
    spread = load_spreads[widest]
    if spread <= LEAST_SPREAD or spread * wait <= SHARE_SPREAD * wait_spread:
        return []
    halves = _halves(node.share_ranges, own_edges[widest], mean_shares[widest])
    return [
        replace(node, wait_ranges=node.wait_ranges.copy(), share_ranges=_narrowed(edges, half))
        for half in halves
    ]


def _halves(ranges: Floats, row: int, cut: float) -> tuple[Floats, Floats]:
    below, above = ranges.copy(), ranges.copy()
    below[row, 1] = above[row, 0] = cut
    return below, above


def _narrowed(edges: Edges, share_ranges: Floats) -> Floats:
    """Narrow each share to what the others of its type leave, as they make 1 under any options."""
    least, most = share_ranges.T
    others_least = edges.per_type(least)[edges.task_type] - least
    others_most = edges.per_type(most)[edges.task_type] - most
    raised = np.maximum(least, 1 - others_most - SHARE_MARGIN)
    lowered = np.minimum(most, 1 - others_least + SHARE_MARGIN)
    return np.column_stack([raised, lowered])

"""The index policies among which the tuner searches, as a linear map from a vector."""

import numpy as np

from fairlib.policies.index import IndexPolicy
from fairlib.policies.paper import rounded_shares
from fairlib.policies.parts.edges import edge_pairs
from fairlib.queueing import Plan
from fairlib.tables import Floats

# Past this many edges, pairs have no terms of their own, only their worker's and their type's.
MOST_FREE_EDGES = 60


class IndexFamily:
    """All steps of 1 from the vector 0 are about as bold.

    `slack` is where the cap lies from PS's optimum (0) to SIM-F's workload (1). The vector 0
    behaves much like Algorithm 1 on PS's plan at one end, and like SIM-F at the other.
    """

    def __init__(self, balanced: Plan, quickest: Plan, slack: float) -> None:
        self.team = team = balanced.team
        self.pairs = worker, task_type = edge_pairs(team)
        mean = team.means[self.pairs]
        blend = (1 - slack / 2) * rounded_shares(balanced) + slack / 2 * rounded_shares(quickest)
        shares = blend[self.pairs]
        by_worker = np.eye(len(team.workers))[worker][:, np.unique(worker)]
        by_type = np.eye(len(team.types))[task_type]

        def centred(values: Floats, groups: Floats) -> Floats:
            return values - groups @ (values @ groups / groups.sum(axis=0))

        qualified = by_type.sum(axis=0)[task_type]
        unplanned = centred(-np.log(shares + 0.15 * slack / qualified), by_type)
        slow = centred(np.log(mean), by_type)
        unsuited = centred(slow, by_worker)  # slow even for this worker
        traits = np.column_stack([unplanned / 2, 2 * slow, 4 * unsuited])
        own = np.eye(len(mean)) if len(mean) <= MOST_FREE_EDGES else np.empty((len(mean), 0))
        self.start = np.log(10 * slack / mean), (1 + slack) * unplanned
        self.slope_terms = 0.3 * np.column_stack(
            [np.ones(len(mean)), traits / 2, by_type, by_worker, own]
        )
        self.offset_terms = np.column_stack([traits, by_worker, own])
        self.size = self.slope_terms.shape[1] + self.offset_terms.shape[1]

    def numbers(self, vector: Floats) -> Floats:
        """Return edges × (slope per second, offset)."""
        for_slope, for_offset = np.split(vector, [self.slope_terms.shape[1]])
        slope = np.exp(self.start[0] + np.clip(self.slope_terms @ for_slope, -12, 12))
        return np.column_stack([slope, self.start[1] + self.offset_terms @ for_offset])

    def policy(self, numbers: Floats) -> IndexPolicy:
        """Label the numbers, rounded for reading, with each type's least offset at 0."""
        slope, offset = np.full((2, *self.team.means.shape), np.nan)
        slope[self.pairs] = [float(f"{value:.4g}") for value in numbers[:, 0]]
        offset[self.pairs] = numbers[:, 1]
        return IndexPolicy(self.team, slope, np.round(offset - np.nanmin(offset, axis=0), 3))

"""A priced policy's weights and prices, moved by real events."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fairlib.simulation.priced import LEAST_WEIGHT
from fairlib.tables import Floats, Mask


class LivePrices:
    """Decides as `events.priced_rules.assign` does. Workers and types are positions."""

    def __init__(self, policy: Any, clock: Callable[[], float]) -> None:
        self.policy, self.feedback = policy, policy.feedback
        self.weight, self.price = policy.weight.copy(), policy.price.copy()
        self.clock, self.settled_at = clock, clock()

    def settle(self, present: Mask) -> None:
        """Lower the prices of those present, for the seconds since the last call."""
        now = max(self.settled_at, self.clock())
        allowed = self.feedback.cap * (now - self.settled_at) * present
        self.price = np.maximum(self.price - self.feedback.gain * allowed, 0)
        self.settled_at = now

    def assign(self, j: int, queues: list[list[int]], backlog: Floats, present: Mask) -> int:
        """Choose a worker for a task of type j, and charge them for it."""
        self.settle(present)
        feedback, means = self.feedback, self.policy.team.means[:, j]
        own_wait = self.weight[j] * feedback.slope[:, j] * backlog
        scores = own_wait + means * self.price + self.policy.harm(j, queues, present, self.weight)
        i = int(np.nanargmin(np.where(present, scores, np.nan)))
        self.price[i] += feedback.gain[i] * means[i]
        self.price *= min(1, feedback.most_price / self.price[i])
        if backlog[i] > 0:
            self.weight[j] *= 1 + feedback.pace[j] * feedback.wait_cost[i, j] * backlog[i]
            self.weight = np.maximum(self.weight / self.weight.sum(), LEAST_WEIGHT)
        return i

    def state(self, present: Mask) -> dict[str, Any]:
        """Return the weights and prices as they are now."""
        self.settle(present)
        return {"weight": self.weight.tolist(), "price": self.price.tolist()}

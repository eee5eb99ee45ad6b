"""Every policy again, as a plain event loop that shares no code with the kernel."""

import heapq
import math
from collections import deque
from itertools import accumulate


class Desk:
    def __init__(self):
        self.queue = deque()  # (task, mean, duration), the running one first
        self.since = 0.0  # when the running task began, or the last one ended
        self.worked = 0.0

    def backlog(self):
        return sum(mean for _, mean, _ in self.queue)

    def expected_wait(self, now, by_rate):
        guesses = [1 / mean if by_rate else mean for _, mean, _ in self.queue]
        return max(0, guesses[0] - (now - self.since)) + sum(guesses[1:]) if guesses else 0

    def busy_time(self, now):
        return self.worked + (now - self.since if self.queue else 0)


def by_weight(weights, draw):
    totals = list(accumulate(weights.values()))
    return next(i for i, total in zip(weights, totals, strict=True) if total > draw * totals[-1])


def by_least(keys, draw):
    tied = [i for i, key in keys.items() if key <= min(keys.values()) + 1e-9]
    return tied[int(draw * len(tied))]


def choose(method, desks, j, now, draw, released, numbers):
    """Return a worker among `desks`, or None to leave the task in the shared queue."""
    idle = {i: desk.since for i, desk in desks.items() if not desk.queue}
    tie = 0 if released else draw
    if method == "Index":
        slope, offset = numbers
        scores = {i: slope[i, j] * desk.backlog() + offset[i, j] for i, desk in desks.items()}
        return by_weight({i: math.exp(-score) for i, score in scores.items()}, draw)
    if method.startswith("SIM"):
        free = (
            [i for i, d in desks.items() if d.expected_wait(now, True) == 0] if released else idle
        )
        among = free if free and "-F" in method else desks
        shares = {i: numbers[i, j] for i in among}
        return by_weight(shares if any(shares.values()) else dict.fromkeys(among, 1), draw)
    if method == "GTW":
        return by_least({i: d.expected_wait(now, released) for i, d in desks.items()}, tie)
    if method == "GWU":
        return by_least({i: d.busy_time(now) for i, d in desks.items()}, tie)
    if idle:
        return by_least(idle, tie)
    if method == "Longest idle":
        return by_least({i: d.backlog() for i, d in desks.items()}, tie)
    return None


def replay(team, method, tasks, released=False, numbers=None):
    """Return (worker, start) for each task, given as (arrival, type, size of mean 1, draw)."""
    desks, ends, shared, served = [Desk() for _ in team.workers], [], [], {}

    def give(i, k):
        mean = team.means[i, tasks[k][1]]
        desks[i].queue.append((k, mean, mean * tasks[k][2]))

    def begin(i, now):
        k, _, duration = desks[i].queue[0]
        desks[i].since, served[k] = now, (i, now)
        heapq.heappush(ends, (now + duration, i))

    def finish_until(now):
        while ends and ends[0][0] <= now:
            end, i = heapq.heappop(ends)
            desks[i].worked += desks[i].queue.popleft()[2]
            desks[i].since = end
            oldest = next((k for k in shared if team.qualified[i, tasks[k][1]]), None)
            if oldest is not None:
                shared.remove(oldest)
                give(i, oldest)
            if desks[i].queue:
                begin(i, end)

    for k, (now, j, _, draw) in enumerate(tasks):
        finish_until(now)
        able = {i: desk for i, desk in enumerate(desks) if team.qualified[i, j]}
        i = choose(method, able, j, now, draw, released, numbers)
        if i is None:
            shared.append(k)
            continue
        give(i, k)
        if len(desks[i].queue) == 1:
            begin(i, now)
    finish_until(math.inf)
    return [served[k] for k in range(len(tasks))]

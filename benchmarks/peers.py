"""Algorithm 1 written in the usual way for two other simulators."""

import random
from collections.abc import Generator
from typing import Any

import numpy as np

from fairlib.queueing import Plan


def simpy_run(plan: Plan, seconds: float, seed: int) -> list[list[float]]:
    """Return the waits by type, in seconds, from a SimPy model with a process per task."""
    import simpy

    team, rng, env = plan.team, random.Random(seed), simpy.Environment()
    means, shares = team.means.tolist(), plan.shares.T.cumsum(axis=1).tolist()
    desks = [simpy.Resource(env) for _ in team.workers]
    waits: list[list[float]] = [[] for _ in team.types]

    def task(j: int) -> Generator[Any, Any, None]:
        (i,) = rng.choices(range(len(desks)), cum_weights=shares[j])
        arrived = env.now
        with desks[i].request() as turn:
            yield turn
            waits[j].append(env.now - arrived)
            yield env.timeout(rng.expovariate(1 / means[i][j]))

    def source(j: int, rate: float) -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(rng.expovariate(rate))
            env.process(task(j))

    for j, rate in enumerate(team.rates.tolist()):
        env.process(source(j, rate))
    env.run(until=seconds)
    return waits


def ciw_run(plan: Plan, seconds: float, seed: int) -> list[list[float]]:
    """Return the waits by type, in seconds, from a Ciw network with a node per worker."""
    import ciw

    team, exponential = plan.team, ciw.dists.Exponential
    flows = (plan.shares * team.rates).T  # a Poisson stream split at random is Poisson
    speeds = np.nan_to_num(1 / team.means, nan=1).T
    network = ciw.create_network(
        arrival_distributions={
            name: [exponential(rate) if rate else None for rate in rates.tolist()]
            for name, rates in zip(team.types, flows, strict=True)
        },
        service_distributions={
            name: [exponential(rate) for rate in rates.tolist()]
            for name, rates in zip(team.types, speeds, strict=True)
        },
        routing={name: np.zeros((len(team.workers),) * 2).tolist() for name in team.types},
        number_of_servers=[1] * len(team.workers),
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(seconds)
    records = simulation.get_all_records()
    return [[r.waiting_time for r in records if r.customer_class == name] for name in team.types]

"""What all three tuners share: CMA-ES, and short runs on draws that `simulate` never uses."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fairlib.simulation.conditions import Conditions
from fairlib.simulation.methods import prepare
from fairlib.simulation.policies import Rules
from fairlib.simulation.run import Outcome
from fairlib.tables import Floats
from fairlib.team import Team

SEARCH_SEEDS = 2**39


def evolve(
    size: int,
    population: int,
    rounds: Iterable[Any],
    judge: Callable[[Any, Floats, list[Floats]], list[float]],
    seed: int,
) -> Floats:
    """Minimise from the vector 0, and return the average of the last quarter's centres.

    `judge(round, centre, vectors)` scores each vector; lower is better.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it would ask for matplotlib
        import cma

    rng = np.random.default_rng(seed)
    options = {
        "popsize": population,
        "CMA_diagonal": True,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # leaves NumPy's global state alone
        "verbose": -9,
    }
    strategy, centres = cma.CMAEvolutionStrategy(np.zeros(size), 0.7, options), []
    for each in rounds:
        vectors = strategy.ask()
        strategy.tell(vectors, judge(each, strategy.mean, vectors))
        centres.append(strategy.mean.copy())
    return np.mean(centres[len(centres) * 3 // 4 :], axis=0)


def short_run(team: Team, method: Any, service: Any, tasks: float, seed: int) -> Any:
    """Return a job for the event engine, whose rule and run's number are to be replaced."""
    conditions, seconds = Conditions(team, None, None, 0, None, 0), tasks / team.rates.sum()
    ready = prepare(team, method, Rules())
    return conditions.event_job(
        conditions.layout(service), ready, seconds / 10, seconds, SEARCH_SEEDS + seed
    )


def waits_of(run: Outcome, objective: str) -> Floats:
    """Return each type's wait as an objective counts it; 0 for a type of which none came."""
    return np.nan_to_num(run["relative_wait" if objective == "relative" else "wait"])

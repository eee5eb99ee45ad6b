"""How the audit draws each option. A solver's argument must be here, or the audit stops."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

import fairlib as fl

Draw = Callable[[np.random.Generator, Any], Any]
# These cannot change what is proved.
HARMLESS = {"team", "jobs", "progress"}


def one_of(*choices: Any) -> Draw:
    """Return a draw among equally likely choices."""
    return lambda random, team: choices[random.integers(len(choices))]


def _cap(random: np.random.Generator, team: Any) -> float | None:
    spare = random.choice([0.02, 0.1, 0.3])
    return min(fl.least_workload(team) * (1 + spare), 1) if random.random() < 0.5 else None


def _weights(random: np.random.Generator, team: Any) -> Any:
    return np.exp(random.uniform(-1.5, 1.5, len(team.types))) if random.random() < 0.5 else None


def _worst_share(random: np.random.Generator, team: Any) -> float:
    return float(random.choice([0, 1, random.uniform(0.2, 1)]))


SHARED: dict[str, Draw] = {"max_workload": _cap, "weights": _weights, "worst_share": _worst_share}


def drawn(solver: Any, draws: dict[str, Draw], random: np.random.Generator, team: Any) -> Any:
    """Draw all of a solver's options, each independently of the others."""
    names = [name for name in inspect.signature(solver).parameters if name not in HARMLESS]
    if missing := [name for name in names if name not in draws]:
        raise LookupError(f"The audit of {solver.__name__} must draw {', '.join(missing)} too.")
    return {name: draws[name](random, team) for name in names}


def small_team(random: np.random.Generator, means: Any, load: float, scv: Any = 1) -> Any:
    """Take some skills away, and draw a demand whose least worst workload is `load`."""
    workers, types = means.shape
    is_qualified = random.random(means.shape) < 0.85
    is_qualified[random.integers(workers, size=types), np.arange(types)] = True
    team = fl.Team(np.where(is_qualified, means, np.nan), np.exp(random.uniform(-1, 1, types)), scv)
    return team.scaled(load / fl.least_workload(team))

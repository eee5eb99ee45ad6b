"""Fair task dispatch: solvers and a simulator. Time is in seconds throughout."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `import fairlib` and `fairlib --help` stay quick.
_HOMES = {
    "errors": ["InputError", "Overloaded", "TuningWarning", "UnstableWarning"],
    "team": ["Team"],
    "queueing": ["Plan", "evaluate", "approximation_bound"],
    "solvers.workload": ["solve_workload", "bottleneck", "Bottleneck"],
    "solvers.wait": ["solve_wait", "improve_wait", "frontier", "Frontier"],
    "simulation.policies": ["METHODS", "BASELINES", "Routed", "IndexPolicy", "Rules"],
    "simulation.kernel": ["Situation"],
    "simulation.result": ["Result"],
    "simulation.simulate": ["simulate", "sweep", "summarise"],
    "simulation.tuning": ["tune"],
    "simulation.live": ["Dispatcher"],
    "paper_team": ["teleoperation"],
    "experiments.teams": ["random_team"],
    "inputs": ["read_log", "read_table", "Log"],
    "planning": ["advise", "Advice"],
    "storage": ["save", "load"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in ("plots", "experiments"):
        return import_module(f"fairlib.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'fairlib' has no attribute {name!r}")
    return getattr(import_module(f"fairlib.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "experiments", "plots"]

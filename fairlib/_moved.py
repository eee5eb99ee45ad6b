"""Keep released paths and names working. Each gives the very same module or object as its new one.

This is the only place from which `fairlib` reaches into `fairplan`.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fairlib._moved_modules import MODULES, SPLIT

if TYPE_CHECKING:
    from fairplan import Advice as Advice
    from fairplan import Log as Log
    from fairplan import Replay as Replay
    from fairplan import advise as advise
    from fairplan import read_log as read_log
    from fairplan import read_table as read_table
    from fairplan import replay as replay

# Packages that are gone, with the names of `fairplan` that each exported.
PACKAGES = {
    "fairlib.dispatch": [],
    "fairlib.dispatch.optimum": [],
    "fairlib.estimation": [],
    "fairlib.inputs": [
        "Estimate",
        "Log",
        "example_centre",
        "example_log",
        "example_team",
        "read_log",
        "read_table",
    ],
    "fairlib.planning": ["Advice", "advise"],
    "fairlib.planning.replay": [],
    "fairlib.planning.review": [],
    "fairlib.planning.steady": [],
}
NAMES = ("Advice", "Log", "Replay", "advise", "read_log", "read_table", "replay")


class Forwarder:
    """An import hook that answers an old path with what is at the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim the old paths, and no others."""
        if name not in MODULES and name not in PACKAGES and name not in SPLIT:
            return None
        return ModuleSpec(name, self, is_package=name in PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make the stand-in."""

    def exec_module(self, stand_in: ModuleType) -> None:
        """Let a package's stand-in hand on its names, and put a module in its stand-in's place."""
        name = stand_in.__name__
        if name in PACKAGES:
            vars(stand_in).update(__all__=PACKAGES[name], __getattr__=partial(moved_name, name))
        elif name in SPLIT:
            for part in map(import_module, SPLIT[name]):
                vars(stand_in).update({k: v for k, v in vars(part).items() if k[:2] != "__"})
        else:
            sys.modules[name] = import_module(MODULES[name])


def moved_name(package: str, name: str) -> Any:
    """Return what `package.name` used to be; for a package's `__getattr__`."""
    if name in PACKAGES.get(package, NAMES):
        return getattr(import_module("fairplan"), name)
    path = f"{package}.{name}"
    if path in MODULES or path in PACKAGES:
        return import_module(path)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


__getattr__ = partial(moved_name, __name__)

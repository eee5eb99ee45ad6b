"""How rules and engines are compiled into each other, although they lie in several files."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from fairlib.compiling import OPTIONS, compiled, hash_source

_PACKAGE = Path(__file__).parents[2]
_SOURCES = [
    "policies/**/*.py",
    "simulation/kernel.py",
    "simulation/asking.py",
    "simulation/events/*.py",
    "simulation/results/outcome.py",
]
_HASHES = [hash_source(str(path)) for files in _SOURCES for path in sorted(_PACKAGE.glob(files))]
SOURCE_HASH = hashlib.sha256(repr(_HASHES).encode()).hexdigest()

# No rule or engine allocates, and counting references to their arrays would take longer than the
# work itself.
_UNCOUNTED: dict[str, Any] = {"_nrt": False}
NO_POINTER: Any = {"no_cfunc_wrapper": True}
AS_STEP: Any = {"forceinline": True, "no_cpython_wrapper": True} | _UNCOUNTED | OPTIONS


def step(function: Callable[..., Any]) -> Any:
    """Compile a function into those that call it. Python cannot call it; see `entry`."""
    return njit(**(AS_STEP | NO_POINTER))(function)


def entry(function: Any, variant: str = "", **steps: Any) -> Any:
    """Compile a function, or a step, for Python to call.

    Numba's cache notices changes in the function's own file only, so the name under which it is
    kept holds the hash of all the rules and engines. A `variant` calls `steps` in place of the
    global functions of those names. A closure over them would miss the cache in the next process.
    """
    plain = getattr(function, "py_func", function)
    named = type(plain)(plain.__code__, plain.__globals__ | steps if steps else plain.__globals__)
    named.__qualname__ = f"{plain.__name__}_{variant}_{SOURCE_HASH[:12]}"
    return compiled(named, **_UNCOUNTED)

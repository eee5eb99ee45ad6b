"""Check a user's functions, and compile them if Numba can."""

import inspect
import linecache
import re
import sys
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

from fairlib.errors import InputError
from fairlib.policies.parts.compiling import NO_POINTER
from fairlib.team import Team

WANTED = {int: "an integer", float: "a number"}
COMPILED_TYPE = {int: types.int64, float: types.float64, type(None): types.none}


class OwnFunctions(NamedTuple):
    """A user's policy. Both functions take what they are shown, and then the memory."""

    name: str
    decide: Any
    finished: Any  # None if the policy has none
    memory: Any  # as each run starts; None if the policy has none
    signatures: tuple[Any, ...]  # of the compiled functions; empty for plain Python

    def fresh_memory(self) -> Any:
        """Return a copy for one run."""
        return deepcopy(self.memory)

    def pointer_types(self) -> list[Any]:
        """Return the types by which a loop calls the functions without being compiled for them."""
        for function, signature in zip((self.decide, self.finished), self.signatures, strict=False):
            function.compile(signature)  # on a cluster they arrive uncompiled
        return [types.FunctionType(signature) for signature in self.signatures]


def first_memory(make: Callable[[Team], Any] | None, team: Team) -> Any:
    """Return a policy's memory as a run starts: an array, a tuple of arrays, or None."""
    if make is None:
        return None
    memory = make(team)
    arrays = arrays_of(memory)
    if not arrays or not all(isinstance(a, np.ndarray) and not a.dtype.hasobject for a in arrays):
        raise InputError(
            f"memory(team) must return a NumPy array of numbers, or a tuple of them, not "
            f"{memory!r:.60}. For a single number, use np.zeros(1)."
        )
    return deepcopy(memory)  # which is writable, even if it is one of the team's own arrays


def arrays_of(memory: Any) -> tuple[Any, ...]:
    """Return a memory's arrays."""
    if memory is None:
        return ()
    return memory if isinstance(memory, tuple) else (memory,)


def own_functions(
    name: str, calls: list[tuple[Any, Any, type]], memory: Any, try_compiling: bool
) -> OwnFunctions:
    """Prepare a policy. Each call is (function, an example of its argument, what it returns)."""
    calls = [(getattr(f, "py_func", f), example, returns) for f, example, returns in calls]
    for function, example, _ in calls:
        _check_arguments(function, example, memory)
    ready, signatures = [], []
    for function, example, returns in calls if try_compiling else []:
        try:
            signature = COMPILED_TYPE[returns](typeof(example), typeof(memory))
            ready.append(_compile(function, signature, returns, memory is not None))
            signatures.append(signature)
        except Exception as error:  # Numba refuses code with many kinds of error
            print(
                f"Note: Numba cannot compile '{_name_of(function)}', so the policy runs as plain "
                f"Python, which is far slower. {_reason(error, function)}",
                file=sys.stderr,
            )
            break
    if len(ready) < len(calls):
        ready = [partial(_call_plainly, function, returns) for function, _, returns in calls]
        signatures = []
    finished = ready[1] if len(ready) > 1 else None
    return OwnFunctions(name, ready[0], finished, memory, tuple(signatures))


def _name_of(function: Any) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _check_arguments(function: Any, example: Any, memory: Any) -> None:
    shown = type(example).__name__
    try:
        inspect.signature(function).bind(*[None] * (1 if memory is None else 2))
    except TypeError:
        needs = f"two arguments, a {shown} and the memory."
        if memory is None:
            needs = f"one argument, a {shown}. For a second, give the policy memory=."
        raise InputError(f"Policy '{_name_of(function)}' must take {needs}") from None


def _compile(function: Any, signature: Any, returns: type, has_memory: bool) -> Any:
    if not inspect.isfunction(function):
        raise TypeError("It is not a plain function. Keep its state in Policy(memory=) instead")
    own = njit(boundscheck=True, forceinline=True, **NO_POINTER)(function)

    def call(shown: Any, memory: Any) -> Any:  # this fills in default arguments
        return own(shown, memory) if has_memory else own(shown)

    def tell(shown: Any, memory: Any) -> None:
        own(shown, memory) if has_memory else own(shown)

    compiled = njit(nogil=True)(call if returns in WANTED else tell)
    try:
        compiled.compile(signature)
    finally:  # a wrong kind of answer is the plainer reason, and Numba would cast some
        allowed = types.Integer if returns is int else (types.Integer, types.Float)
        for found in own.nopython_signatures if returns in WANTED else []:
            if not isinstance(found.return_type, allowed):
                raise TypeError(f"It returns {found.return_type}, not {WANTED[returns]}")
    return compiled


def _reason(error: Exception, function: Any) -> str:
    """Pick the cause, and the user's own line, out of Numba's long message."""
    message = re.sub(r"\x1b\[\d+m", "", str(error))
    causes = [line for line in message.splitlines() if line and not line.startswith("Failed in")]
    cause = causes[0].strip() if causes else type(error).__name__
    if call := re.search(r"(?m)^No implementation of function.*\s+>>> (.*)", message):
        cause = f"Numba has no {call[1]}"
    cause = re.sub(r" of type (Situation|Match|Finished)\(.*", r" of a \1", cause)
    cause = f"{cause.rstrip('.:'):.200}."
    code = getattr(function, "__code__", None)
    if code is None:
        return cause
    own_lines = {number for *_, number in code.co_lines()}
    for number in map(int, re.findall(r'(?:File ".*", line |Line )(\d+)', message)):
        if number in own_lines:
            source = linecache.getline(code.co_filename, number).strip()
            return f"Line {number}{f', `{source}`' if source else ''}: {cause}"
    return cause


def _call_plainly(function: Any, returns: type, shown: Any, memory: Any) -> Any:
    try:
        answer = function(shown) if memory is None else function(shown, memory)
    except AttributeError as error:
        if error.obj is not shown:
            raise
        fields = ", ".join(getattr(shown, "_fields", ()))
        raise InputError(
            f"Policy '{_name_of(function)}' asked for '{error.name}', but a "
            f"{type(shown).__name__} has only {fields}. Give a score for shared "
            "lines as fl.Line(score), and a policy on arrival as it is."
        ) from error
    if returns not in WANTED:
        return None
    if not isinstance(answer, Integral if returns is int else Real) or isinstance(answer, bool):
        way_out = "one of situation.qualified" if returns is int else WANTED[returns]
        raise InputError(f"Policy '{_name_of(function)}' returned {answer!r}. Return {way_out}.")
    return returns(answer)


def _borrowed(typing: Any, held: Any) -> Any:
    """Return an array, or a tuple of them, without its owner, who must outlive the result.

    A user's function counts its references to each array that has an owner. Those atomic counts
    would take several times as long as a simple policy itself.
    """

    def disown(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            return array._getvalue()
        if isinstance(kind, types.BaseTuple):
            kinds: Any = kind
            parts = zip(kinds, cgutils.unpack_tuple(builder, value), strict=True)
            return context.make_tuple(builder, kind, [disown(context, builder, *p) for p in parts])
        return value

    return held(held), lambda context, builder, _, given: disown(context, builder, held, given[0])


borrowed: Any = intrinsic(_borrowed)

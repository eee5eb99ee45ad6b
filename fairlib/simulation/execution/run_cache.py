"""Finished runs on disk, so that a sweep resumes and shared settings are computed once."""

import hashlib
import io
from pathlib import Path
from typing import Any

import numba
import numpy as np

from fairlib import compiling, patience
from fairlib.files import write_whole
from fairlib.policies.parts import compiling as engines
from fairlib.simulation import run
from fairlib.simulation.results import histogram
from fairlib.simulation.results.outcome import Outcome
from fairlib.team import Team

FORMAT = b"fairlib run 1\n"
SUFFIX = ".fairlib-run"
# The modules that turn a job into its outcome. Each sets SOURCE_HASH = hash_source(__file__).
ENGINE_MODULES = (engines, run, histogram, patience)


def code_fingerprint() -> str:
    """Hash the engines as they were imported, and the libraries under them."""
    sources = [module.SOURCE_HASH for module in ENGINE_MODULES]
    setting = [compiling.OPTIONS, np.__version__, numba.__version__]
    return hashlib.sha256(repr([sources, setting]).encode()).hexdigest()


class ArrayHashes:
    """Hashes each array once, however many jobs hold it. The arrays must not change meanwhile."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[np.ndarray, str]] = {}  # holding an array keeps its id taken

    def __call__(self, array: np.ndarray) -> str:
        """Return a hash of the array's shape, type and content."""
        if id(array) not in self._known:
            digest = hashlib.sha256(f"{array.shape}{array.dtype.descr}".encode())
            digest.update(array.tobytes())
            self._known[id(array)] = array, digest.hexdigest()
        return self._known[id(array)][1]


def key_of(job: Any, hashes: ArrayHashes | None = None) -> str:
    """Hash everything that affects the outcome of a job: nested tuples of arrays and scalars."""
    described = code_fingerprint() + _describe(job, hashes or ArrayHashes())
    return hashlib.sha256(FORMAT + described.encode()).hexdigest()[:32]


def _describe(part: Any, hashes: ArrayHashes) -> str:
    if isinstance(part, np.ndarray):
        return hashes(part)
    if isinstance(part, Team):  # beside a user's functions, whose runs are never saved
        return str(id(part))
    if isinstance(part, tuple | list):
        return f"{type(part).__name__}({','.join(_describe(item, hashes) for item in part)})"
    return repr(part)


def store(folder: Path, key: str, outcome: Outcome) -> None:
    """Write an outcome behind a checksum."""
    body = io.BytesIO()
    np.savez(body, allow_pickle=False, **outcome)
    write_whole(folder / (key + SUFFIX), _header(key, body.getvalue()) + body.getvalue())


def recall(folder: Path, key: str) -> Outcome | None:
    """Return a saved outcome, or None if it is absent or damaged."""
    try:
        content = (folder / (key + SUFFIX)).read_bytes()
    except OSError:
        return None
    body = content[len(_header(key, b"")) :]
    return dict(np.load(io.BytesIO(body))) if content.startswith(_header(key, body)) else None


def forget(folder: Path) -> None:
    """Delete the saved runs in a folder, and nothing else."""
    for path in folder.glob("*" + SUFFIX):
        path.unlink()


def _header(key: str, body: bytes) -> bytes:
    return FORMAT + hashlib.sha256(key.encode() + body).digest()

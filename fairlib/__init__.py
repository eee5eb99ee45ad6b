"""Fair task dispatch: solvers and a simulator. Time is in seconds throughout."""

import sys
from typing import Any

import lazy_loader

from fairlib._moved import Forwarder, moved_name

__version__ = "0.3.0"

# The public names are declared in __init__.pyi, where editors see them too. Each loads on first
# use, so that `import fairlib` and `fairlib --help` stay quick.
_load, __dir__, _declared = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _declared if name not in ("experiments", "plots")]
sys.meta_path.append(Forwarder())


def __getattr__(name: str) -> Any:
    return _load(name) if name in _declared else moved_name(__name__, name)

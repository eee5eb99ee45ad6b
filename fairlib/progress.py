"""One progress bar for all long work."""

import os
import sys
import threading
from typing import Any

from tqdm import tqdm

PATIENCE_SECONDS = 3


class _Bar(tqdm):
    """A bar that appears after its delay even if no step has ended, as while code compiles."""

    def __init__(self, **options: Any) -> None:
        self._timer = threading.Timer(options["delay"], self._appear)
        self._timer.daemon = True
        super().__init__(**options)
        if options["delay"] and not self.disable:
            self._timer.start()

    def _appear(self) -> None:
        with self.get_lock():
            self.delay = 0
            self.refresh()

    def close(self) -> None:
        self._timer.cancel()
        super().close()


class _NotebookBar(_Bar):
    """A bar in an output of its own, which it empties. On stderr it would leave a pink strip."""

    _output: Any = None

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        from IPython.display import display

        line = str(self) if msg is None else msg
        shown = {"text/plain": line} if line else {}
        if self._output:
            self._output.update(shown, raw=True)
        elif line:
            self._output = display(shown, raw=True, display_id=True)
        return False  # or tqdm would write a carriage return

    def close(self) -> None:
        super().close()
        self.display("")


def _is_watched_notebook() -> bool:
    """Whether somebody is running a cell. Papermill, which passes stderr on, allows no input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = getattr(shell, "parent_header", None) or {}
    return bool(request.get("content", {}).get("allow_stdin"))


def progress_bar(total: float, label: str, show: bool | None) -> tqdm:
    """Return a bar on stderr. With `show=None` it appears only once the work proves long.

    FAIRLIB_PROGRESS=0 turns that default off, for notebooks whose output is compared.
    """
    hidden = os.environ.get("FAIRLIB_PROGRESS") == "0" if show is None else not show
    return (_NotebookBar if _is_watched_notebook() else _Bar)(
        total=total,
        desc=label,
        disable=hidden,
        delay=0 if show else PATIENCE_SECONDS,
        mininterval=0.2 if sys.stderr.isatty() else 2,
        leave=False,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )

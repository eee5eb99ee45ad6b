"""One progress bar for all long work."""

import os
import sys

from tqdm import tqdm

PATIENCE_SECONDS = 3


def progress_bar(total: float, label: str, show: bool | None) -> tqdm:
    """Return a bar on stderr. With `show=None` it appears only once the work proves long.

    FAIRLIB_PROGRESS=0 turns that default off, for notebooks whose output is compared.
    """
    hidden = os.environ.get("FAIRLIB_PROGRESS") == "0" if show is None else not show
    return tqdm(
        total=total,
        desc=label,
        disable=hidden,
        delay=0 if show else PATIENCE_SECONDS,
        mininterval=0.2 if sys.stderr.isatty() else 2,
        leave=False,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )

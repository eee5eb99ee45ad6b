"""Read percentiles and service levels off the engines' histograms of waits."""

import numpy as np

from fairlib.compiling import hash_source
from fairlib.simulation import kernel
from fairlib.tables import Floats, Ints

SOURCE_HASH = hash_source(__file__)

# Each bin's lower end, in units of a type's scale. The first bin is no wait at all.
BOUNDS = ((np.arange(kernel.BINS + 1) + kernel.FIRST_BIN) << kernel.BIN_SHIFT).view(np.float64)
# The seconds at which a run keeps its service level: 16 for each doubling, up to a year.
SECONDS = np.append(0, 2 ** np.arange(-10, 25, 1 / 16))


def percentiles(bins: Ints, scale: Floats) -> dict[str, Floats]:
    """Return each type's 95th and 99th percentile of wait, and as "tails" those of all; seconds."""
    below = started_within(bins, scale)
    shares = np.array([0.95, 0.99]) * (below[-1] or np.nan)
    by_type = {"p95": _percentile(bins, 0.95) / scale, "p99": _percentile(bins, 0.99) / scale}
    return by_type | {"tails": np.interp(shares, below, SECONDS)}


def started_within(bins: Ints, scale: Floats) -> Floats:
    """Count the tasks, of all types, that waited no longer than each of SECONDS."""
    by_type = zip(bins.cumsum(axis=1), scale, strict=True)
    return np.sum([np.interp(SECONDS * unit, BOUNDS[1:], below) for below, unit in by_type], axis=0)


def in_time(bins: Ints, scale: Floats, seconds: float) -> Floats:
    """Count each type's tasks that waited no longer than so many seconds."""
    by_type = zip(bins[:, None], scale[:, None], strict=True)
    return np.array([np.interp(seconds, SECONDS, started_within(*own)) for own in by_type])


def _percentile(bins: Ints, share: float) -> Floats:
    below, types = bins.cumsum(axis=1), np.arange(len(bins))
    target = share * below[:, -1]
    place = (below < target[:, None]).sum(axis=1)
    with np.errstate(invalid="ignore"):
        short = (below[types, place] - target) / bins[types, place]
    interpolated = BOUNDS[place + 1] - short * np.diff(BOUNDS)[place]
    return interpolated * (place > 0)  # a product keeps the NaN of a type with no tasks

"""Turn a stated number of tasks per day into arrival rates."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fairlib.errors import check_number
from fairlib.inputs.period import HOUR, hours_long
from fairlib.tables import by_type


def daily_rates(tasks_per_day: Any, mix: pd.Series, hours: tuple[int, int]) -> pd.Series:
    """Return tasks per second within `hours`. A single total is split in proportion to `mix`."""
    if isinstance(tasks_per_day, Mapping | pd.Series | list | tuple):
        daily = pd.Series(by_type("tasks_per_day", tasks_per_day, mix.index), mix.index)
    else:
        daily = check_number("tasks_per_day", tasks_per_day) * mix / mix.sum()
    return daily / (hours_long(hours) * HOUR)

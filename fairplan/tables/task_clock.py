"""Put a log's columns of dates and times together as moments on one clock."""

import numpy as np
import pandas as pd

from fairplan.cells.remarks import Remarks, counted, option
from fairplan.cells.timestamp_formats import TimeReader, Times
from fairplan.tables.cell_kinds import are_moments, spread
from fairplan.tables.column_names import TIME_ROLES

Columns = dict[str, list[pd.Series]]

_DAY = pd.Timedelta(days=1)
_HOUR = pd.Timedelta(hours=1)
_MIDNIGHT = pd.Timedelta(0)


def read_moments(columns: Columns, reader: TimeReader, given: set[str]) -> dict[str, Times]:
    """Return the moments of each role. Unreadable columns leave `columns`."""
    written: dict[str, Times] = {}
    own_days: dict[str, pd.Series] = {}
    for role in (role for role in TIME_ROLES if role in columns):
        *day_cells, cells = columns[role]
        own_dates = [reader.read(own).wall for own in day_cells]
        date_cells = day_cells or columns.get("date", [])
        is_beside_date = any(are_moments(spread(own).astype(str).dropna()) for own in date_cells)
        times = reader.read(cells, is_beside_date)
        if times.wall.isna().all():
            _warn_unreadable(role, columns.pop(role)[-1], role in given, reader.remarks)
            continue
        written[role] = times
        if times.is_never is not None:
            _blank(columns[role], times.is_never, reader.remarks)
        if own_dates and _is_dated(own_dates[0]):
            own_days[role] = own_dates[0].dt.normalize()

    moments = {role: times.wall for role, times in written.items()}
    for role, is_placeholder in _midnight_placeholders(moments, columns, reader.remarks).items():
        moments[role] = moments[role].mask(is_placeholder)
        _blank(columns[role], is_placeholder, reader.remarks)
    clocks = {role: times for role, times in moments.items() if times.dtype.kind == "m"}

    date = columns.pop("date", None)
    day = None
    if date and set(clocks) - set(own_days) and _is_dated(dates := reader.read(date[0]).wall):
        columns["date"], day = date, dates.dt.normalize()
    moments |= {role: days + clocks[role] for role, days in own_days.items() if role in clocks}
    moments = _with_dates(moments, day)
    return {role: Times(wall, written[role].offsets) for role, wall in moments.items()}


def _blank(column: list[pd.Series], is_placeholder: pd.Series, remarks: Remarks) -> None:
    if count := int(is_placeholder.sum()):
        cells = column[-1]
        remarks.notes.append(
            f"In '{cells.name}', {cells[is_placeholder.idxmax()]} stands for no time: "
            f"{counted(count, 'cell')} read as blank."
        )
        column[-1] = cells.astype(object).mask(is_placeholder, "")


def _is_dated(moments: pd.Series) -> bool:
    return moments.dtype.kind == "M" and bool(moments.notna().any())


def _warn_unreadable(role: str, cells: pd.Series, is_given: bool, remarks: Remarks) -> None:
    example = next((cell for cell in cells.dropna() if cell != ""), "")
    if is_given or role in ("arrival", "start", "end"):
        other = "" if is_given else f", or name another column with {option(role)}"
        remarks.warnings.append(
            f"'{cells.name}' holds no readable {role} times: it has '{example}'. "
            f"Write them like 2024-01-31 09:30:00{other}."
        )


def _midnight_placeholders(
    moments: dict[str, pd.Series], columns: Columns, remarks: Remarks
) -> dict[str, pd.Series]:
    """Return the midnights of each column in which they mostly lie far from their rows' times."""
    clocks = pd.DataFrame({role: _time_of_day(times) for role, times in moments.items()})
    dates_only = [
        r for r in clocks if moments[r].dtype.kind == "M" and clocks[r].max() == _MIDNIGHT
    ]
    clocks = clocks.drop(columns=dates_only)
    is_midnight = clocks == _MIDNIGHT
    if not is_midnight.any(axis=None):
        return {}
    if clocks.shape[1] == 1:  # with nothing to hold them against, they may be a nightly batch
        if (count := int(is_midnight.sum(axis=None))) > max(len(clocks) / 20, 2):
            remarks.warnings.append(
                f"'{columns[clocks.columns[0]][-1].name}' is exactly midnight in {count:,} rows. "
                "If that stands for no time, name the column of their real times."
            )
        return {}
    others = clocks.mask(is_midnight)
    earliest, latest = others.min(axis=1), others.max(axis=1)
    spans = (latest - earliest)[others.count(axis=1) > 1]
    spans = np.minimum(spans, _DAY - spans)  # the short way round midnight
    if spans.empty:
        return {}
    reach = max(2 * spans.quantile(0.99), _HOUR)
    is_near = (earliest <= reach) | (latest >= _DAY - reach)
    far = [role for role in clocks if (~is_near[is_midnight[role]]).mean() >= 0.5]
    return {role: is_midnight[role] for role in far}


def _time_of_day(times: pd.Series) -> pd.Series:
    return times if times.dtype.kind == "m" else times - times.dt.normalize()


def _with_dates(moments: dict[str, pd.Series], day: pd.Series | None) -> dict[str, pd.Series]:
    """Give each time of day the date of its row, or of the moment next to it in the row."""
    dated = [times for times in moments.values() if times.dtype.kind == "M"]
    previous = None
    placed = {}
    for role, times in moments.items():
        if times.dtype.kind == "m":
            clock = times
            if day is not None:
                times = day + clock
            elif dated:
                times = dated[0].dt.normalize() + clock
                if previous is None:  # it comes before the first dated moment
                    times = times.mask(times - dated[0] > _DAY / 2, times - _DAY)
            if previous is not None:
                times = _next_time_of_day(previous, clock).fillna(times)
        placed[role] = times
        previous = times if previous is None else times.fillna(previous)
    return placed


def _next_time_of_day(after: pd.Series, clock: pd.Series) -> pd.Series:
    """Place times of day on the day of `after`, or past its midnight if within 12 hours."""
    moments = after.dt.floor("D") + clock
    return moments.mask(after - moments > _DAY / 2, moments + _DAY)

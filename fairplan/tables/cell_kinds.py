"""Tell from a column's filled cells what it holds: moments, lengths, counts or labels."""

import re

import numpy as np
import pandas as pd

_DATE = r"\d+[-/. ]\d+[-/. ]\d{4}|\d+[-/]\d+[-/]\d+|\d{4}\.\d+\.\d+|[A-Za-z]{3}.*\d{4}"
_FIGURES_DATE = r"^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\b"
# A date, a time of day too late to be a wait, or a count from some epoch.
_MOMENT = rf"{_DATE}|^0?[1-9]\d?[:.]\d\d[:.]\d\d|^(0?[5-9]|[12]\d):\d\d|^\d{{5}}|\d ?[AaPp][Mm]$"
_LENGTH = r"(?i)^(-?[\d.,:' ]+|p?t?([\d.,]+ ?[dhms][a-z]*[ ,]*)+[\d:.]*)$"
_COUNT = r"^\d+([,. ]\d{3})*([.,]0+|[.,\d]*[eE]\+?\d+)?$"
_CLOCK = r"\d:\d\d"
_FEW_LABELS = 8
_MOST_RANKS = 150
_ENOUGH = 200  # cells, to tell what most of a column are


def spread(cells: pd.Series) -> pd.Series:
    """Return a few of the cells, from all over the column."""
    if len(cells) <= _ENOUGH:
        return cells
    # Not every nth, which would follow any cycle in the rows.
    return cells.iloc[np.sort(np.random.default_rng(0).choice(len(cells), _ENOUGH, replace=False))]


def are_stamps(cells: pd.Series) -> bool:
    """Return whether most cells hold both a date and a time of day."""
    return are_dates(cells) and _most_match(cells, r"(?<![\d:])(?!0?0:00)\d\d?:\d\d")


def are_times_of_day(cells: pd.Series) -> bool:
    """Return whether the cells are clock times, or whole hours of which some are past noon."""
    hours = pd.to_numeric(cells, errors="coerce")
    are_hours = hours.isin(range(25)).all() and hours.max() > 12
    return bool(are_hours) or (are_written_times(cells) and not are_dates(cells))


def are_dates(cells: pd.Series) -> bool:
    """Return whether most cells hold a date."""
    return _most_match(cells, _DATE)


def count_days(cells: pd.Series) -> int:
    """Return the number of distinct dates, if most cells begin with one in figures."""
    days = spread(cells).str.extract(_FIGURES_DATE)[0]
    return days.nunique() if days.notna().mean() > 0.5 else 0


def are_moments(cells: pd.Series) -> bool:
    """Return whether most cells, zeros apart, could say when something happened."""
    return _most_match(cells[~cells.str.fullmatch("[0:.]+")], _MOMENT)


def are_written_times(cells: pd.Series) -> bool:
    """Return whether most cells are moments that no ID could be taken for."""
    return are_moments(cells) and (are_dates(cells) or _most_match(cells, _CLOCK))


def are_lengths(cells: pd.Series) -> bool:
    """Return whether most cells could be lengths of time."""
    return _most_match(cells, _LENGTH) and not (_are_flags(cells) or are_dates(cells))


def are_counts(cells: pd.Series) -> bool:
    """Return whether most cells are whole numbers, and more than a flag."""
    return _most_match(cells, _COUNT) and not _are_flags(cells)


def are_serials(cells: pd.Series) -> bool:
    """Return whether the cells are whole numbers that count, rank or name, and measure nothing.

    Ranks run from 0 or 1 without gaps. IDs leave few gaps and seldom repeat, or only ever rise
    or fall, or are long and all of one width.
    """
    digits = cells.str.replace(r"[.,]0+$", "", regex=True)
    if digits.nunique() < 2 or not digits.str.fullmatch(r"[0-9]{1,30}").all():
        return False
    numbers, widths = digits.astype(float), digits.str.len()
    is_rank = numbers.min() <= 1 and numbers.max() <= _MOST_RANKS
    is_count = _are_dense(numbers) and (is_rank or 2 * digits.nunique() >= len(digits))
    is_sorted = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    is_code = widths.nunique() == 1 and (widths.iloc[0] > 4 or digits.str.match(r"0\d").any())
    return bool(is_count or is_code or (is_sorted and numbers.nunique() > _FEW_LABELS))


def are_measures(cells: pd.Series) -> bool:
    """Return whether the cells are times, or numbers too varied and scattered to name things."""
    if _most_match(cells, rf"^[-\d/. T]*{_CLOCK}[\d:.,]*$"):
        return True
    cells = spread(cells)
    is_varied = cells.nunique() > max(_FEW_LABELS, len(cells) / 4)
    is_one_width = cells.str.len().nunique() == 1
    is_numbering = cells.str.isdigit().all() and _are_dense(pd.to_numeric(cells, errors="coerce"))
    return is_varied and are_lengths(cells) and not (is_one_width or is_numbering)


def _are_dense(numbers: pd.Series) -> bool:
    return len(numbers) > 2 and numbers.nunique() > 0.7 * (numbers.max() - numbers.min() + 1)


def _are_flags(cells: pd.Series) -> bool:
    return bool(cells.isin(["0", "1"]).all())


def _most_match(cells: pd.Series, pattern: str) -> bool:
    cells = spread(cells)
    return 2 * sum(bool(re.search(pattern, cell)) for cell in cells) > len(cells)

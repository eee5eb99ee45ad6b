"""Read numbers and lengths of time as people write them."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairlib.toolkit import Floats, Mask, check_choice
from fairplan.cells.remarks import Question, option

UNITS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3_600.0, "d": 86_400.0}
UNIT_NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "ms": "ms msec millis millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "m min mins minute minutes mm:ss m:ss",
        "h": "h hr hrs hour hours hh:mm h:mm",
        "d": "d day days",
    }.items()
    for word in words.split()
}

_CLOCK = re.compile(r"(\d+)([:.])([0-5]?\d)(?:\2([0-5]?\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?")
_NUMBER = re.compile(
    r"(?:\d{1,3}(?:([., '])\d{3})(?:\1\d{3})*|\d*)(?:(?!\1)([.,])\d+)?(e[-+]?\d+)?"
)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # 1,234: thousands or a fraction
_WITH_HOURS = re.compile(r"[1-9]\d*:\d\d:\d\d")
_DIGITS = re.compile(r"\d[\d.,]*")
_AMOUNT = re.compile(r"([\d.,][\d., ]*?) ?([a-z]+)\.?,? ?")


@dataclass(frozen=True)
class Durations:
    """Cells read as lengths of time, NaN where unreadable.

    `amounts` are seconds, except where `bare`: there the cell gave no unit. A cell like 2:30 is
    the bare amount 2.5 and `sexagesimal`; `two_part` is such a cell, if the column holds one.
    `beside_hours` says that cells like 1:02:30 suggest that it has only lost its hours.
    """

    amounts: Floats
    bare: Mask
    sexagesimal: Mask | bool = False
    two_part: str | None = None
    beside_hours: bool = False

    def seconds(self, unit: str) -> Floats:
        """Return seconds, given the unit of the bare amounts."""
        scale = np.where(self.sexagesimal, max(UNITS[unit], 60.0), UNITS[unit])
        seconds = np.where(self.bare, self.amounts * scale, self.amounts)
        return np.where(self.sexagesimal, np.rint(seconds), seconds)

    def refuse_two_part(self, place: str) -> None:
        """Raise for a cell like 2:30, once nothing has settled the unit."""
        if self.two_part:
            raise Question(
                f"In {place}, {self.two_part} could be minutes:seconds or hours:minutes. "
                f"Give {option('unit')} as 'min' or 'h'.",
                [{"unit": "min"}, {"unit": "h"}],
            )


def check_unit(unit: str | None) -> str | None:
    """Return the short name of a unit of time."""
    if unit is None:
        return None
    return UNIT_WORDS.get(str(unit).lower()) or check_choice("unit", unit, UNITS)


def unit_in(title: str) -> str | None:
    """Return the unit that a title like "Handle time (min)" or "durationMs" ends with."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title))
    words = re.findall(r"[a-z:]+", title.lower())
    return UNIT_WORDS.get(words[-1]) if words and words[-2:-1] != ["per"] else None


def clock_seconds(text: str) -> float:
    """Return the seconds since midnight of "9:05", "9.05.30" or "9:05:30 pm"; NaN otherwise."""
    if not (clock := _CLOCK.fullmatch(text.lower())):
        return math.nan
    hours, _, minutes, seconds, half = clock.groups()
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    return hour * 3_600 + int(minutes) * 60 + float((seconds or "0").replace(",", "."))


def read_durations(cells: pd.Series, decimal: str | None, separator: str) -> Durations:
    """Read a column. `decimal` is the user's decimal mark, and `separator` the file's."""
    if cells.dtype.kind == "m":
        return Durations(cells.dt.total_seconds().to_numpy(), np.zeros(len(cells), bool))
    if cells.dtype.kind in "fiu":
        return Durations(cells.to_numpy(float, na_value=np.nan), np.ones(len(cells), bool))
    codes, distinct = pd.factorize(cells.astype(object), use_na_sentinel=False)
    texts = [_plain(str(text)) for text in distinct]
    mark = decimal or _decimal_mark(texts, str(cells.name), separator)
    read = np.array([_read(text, mark) for text in texts], dtype=float).reshape(-1, 2)
    amounts, bare = read[:, 0], read[:, 1] > 0
    two_part = bare & np.array([":" in text for text in texts], dtype=bool) & ~np.isnan(amounts)
    example = texts[two_part.argmax()] if two_part.any() else None
    beside_hours = bool(example) and any(map(_WITH_HOURS.fullmatch, texts))
    return Durations(amounts[codes], bare[codes], two_part[codes], example, beside_hours)


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    return text.strip().lower()


def _decimal_mark(texts: list[str], column: str, separator: str) -> str:
    """Return the mark that the column's unambiguous numbers use."""
    votes: Counter[str] = Counter()
    doubtful = None
    marked = (text for text in texts if "." in text or "," in text)
    readable = (text for text in marked if not math.isnan(_read(text, ".")[0]))
    for digits in (digits for text in readable for digits in _DIGITS.findall(text)):
        if either := _EITHER_MARK.fullmatch(digits):
            doubtful = doubtful or either
        elif (number := _NUMBER.fullmatch(digits)) and (number[1] or number[2]):
            votes[number[2] or ("," if number[1] == "." else ".")] += 1
            if votes.total() == 100:
                break
    if votes:
        return votes.most_common(1)[0][0]
    # 1.234 may be above a thousand where cells end in semicolons, or among whole numbers.
    if doubtful and (
        doubtful[1] == "," or separator == ";" or sum(map(str.isdigit, texts)) > len(texts) / 4
    ):
        raise Question(
            f"In '{column}', {doubtful[0]} could be a fraction or a number in the thousands. "
            f"Give the decimal mark, '.' or ',', with {option('decimal')}.",
            [{"decimal": "."}, {"decimal": ","}],
        )
    return "."


def _read(text: str, mark: str) -> tuple[float, bool]:
    """Return a cell's amount, and whether it lacks a unit."""
    if text.startswith("-"):
        amount, bare = _read(text.lstrip("- "), mark)
        return -amount, bare
    if not math.isnan(number := _number(text, mark)):
        return number, True
    if re.fullmatch(r"\d+:\d\d[.,]\d+", text):  # only seconds have a fraction
        text = f"0:{text}"
    if clock := _CLOCK.fullmatch(text):
        bare = clock[4] is None and clock[5] is None
        return clock_seconds(text) / (3_600 if bare else 1), bare
    text = re.sub(r"^p(\d+d)?t?", r"\1", text)  # ISO 8601, as in PT2M30S
    seconds, position = 0.0, 0
    while (amount_of := _AMOUNT.match(text, position)) and amount_of[2] in UNIT_WORDS:
        seconds += _number(amount_of[1], mark) * UNITS[UNIT_WORDS[amount_of[2]]]
        position = amount_of.end()
    rest = text[position:].removeprefix("+")  # as in "1 day, 2:30:00"
    return (seconds + (clock_seconds(rest) if rest else 0) if position else math.nan), False


def _number(text: str, mark: str) -> float:
    if either := _EITHER_MARK.fullmatch(text):
        return float(text.replace(either[1], "." if either[1] == mark else ""))
    try:
        return float(text.replace(",", "."))
    except ValueError:
        if not ((number := _NUMBER.fullmatch(text)) and number[1]):
            return math.nan
        return float(text.replace(number[1], "").replace(",", "."))

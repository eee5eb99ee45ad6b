"""Account for every row of a log: kept, or left out for one reason."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.remarks import Doubt, Remarks, as_text, counted

GAVE_UP = "gave up"
LEFT_EARLY = "left before queueing"
PAIRED_EVENT = "further event of a task"
OTHER_EVENT = "other event"
FURTHER_LEG = "further leg of a call"
NO_PERSON = "taken by no person"


@dataclass
class Tally:
    """The rows still in use, and how many were left out for which reason.

    `files` holds, by the label of its first row, each file's name and that row's number in it.
    """

    kept: pd.Series
    files: dict[int, tuple[str, int]]
    remarks: Remarks
    dropped: dict[str, int] = field(default_factory=dict)
    _rows: list[tuple[str, pd.Index]] = field(default_factory=list)

    def drop(self, reason: str, bad: Any) -> pd.Index:
        """Leave out those of the `bad` rows that are still in use, and return them."""
        if isinstance(bad, pd.Series):
            bad = bad.reindex(self.kept.index, fill_value=False)
        rows = self.kept.index[self.kept & bad]
        if len(rows):
            self.dropped[reason] = self.dropped.get(reason, 0) + len(rows)
            self.kept &= ~bad
            self._rows.append((reason, rows))
        return rows

    def fates(self) -> pd.Series:
        """Return what each row was taken for: a task, or the reason to leave it out."""
        fates = pd.Series("task", self.kept.index, pd.CategoricalDtype(["task", *self.dropped]))
        for reason, rows in self._rows:
            fates[rows] = reason
        return fates

    def drop_unreadable(self, what: str, bad: pd.Series, sources: list[pd.Series]) -> None:
        """Leave out rows that lack a value, and warn of those whose cells hold something."""
        self.drop(f"no {what}", bad & np.logical_or.reduce([is_blank(c) for c in sources]))
        self.warn_unreadable(what, self.drop(f"unreadable {what}", bad), sources)

    def warn_unreadable(self, what: str, rows: pd.Index, sources: list[pd.Series]) -> None:
        """Show the first of the rows, if there are any."""
        if len(rows):
            said = f"Could not read the {what} in {counted(len(rows), 'row')}"
            first = listed(str(cells[rows[0]])[:40] for cells in sources)
            self.remarks.doubt(Doubt.ROWS, f"{said}, such as {first} in {self.place(rows[0])}.")

    def place(self, row: int) -> str:
        """Return where the user finds a row."""
        first = max(label for label in self.files if label <= row)
        name, number = self.files[first]
        return f"row {number + row - first}" + (f" of {name}" if name else "")

    def check_any_left(self) -> None:
        """Raise if no row is in use."""
        if not self.kept.any():
            reasons = ", ".join(f"{reason}: {rows:,}" for reason, rows in self.dropped.items())
            raise InputError(
                f"No row of the log is usable ({reasons}). Check the columns and the filter.\n"
                + as_text(self.remarks.notes, self.remarks.warnings)
            )


def is_blank(cells: pd.Series) -> pd.Series:
    """Return whether each cell is empty."""
    if cells.dtype.kind in "fiumM":
        return cells.isna()
    return pd.Series(cells.to_numpy() == "", cells.index)

"""Turn a table's cells into seconds, by the units in its cells, labels and titles."""

import re

import numpy as np
import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed, refuse_cells
from fairplan.cells.durations import UNIT_NAMES, UNIT_WORDS, read_durations, unit_in
from fairplan.cells.remarks import Doubt, Remarks, counted, option
from fairplan.service_tables.table_layout import means_cannot
from fairplan.tables.style import Style

_BRACKETS = re.compile(r"\s*[(\[（]([^()\[\]]*)[)\]）]$")


def table_seconds(
    cells: pd.DataFrame, headings: list[str], style: Style, remarks: Remarks
) -> pd.DataFrame:
    """Return seconds, taking each cell's unit from the nearest place that states one."""
    flat = pd.Series(cells.to_numpy().ravel(), name="the table")
    cannot = flat.map(means_cannot).to_numpy(bool)
    if cannot.all():
        raise InputError(
            "The table has no durations, only blanks and marks such as 'x', which mean 'cannot'. "
            "Write each worker's mean time under the types that they can do."
        )
    read = read_durations(flat.mask(cannot, ""), style.decimal, style.separator)
    unusable = (~cannot & ~(read.amounts > 0)).reshape(cells.shape)
    advice = "Give a duration above 0, or leave it blank where the worker cannot do the type."
    refuse_cells("The duration", cells.map(repr), unusable, advice)

    if len(unskilled := cells.index[cannot.reshape(cells.shape).all(axis=1)]):
        remarks.warnings.append(f"{listed(unskilled)} can do none of the types.")

    overall = next(filter(None, (_unit_of(text, anywhere=True) for text in headings)), None)
    by_type = _units_in_labels(cells.columns, are_types=True)
    by_worker = _units_in_labels(cells.index, are_types=False)
    units = np.array(
        [
            style.unit or by_type.get(task_type) or by_worker.get(worker) or overall or ""
            for worker in cells.index
            for task_type in cells.columns
        ]
    )
    if read.beside_hours:
        units = np.where(read.sexagesimal & (units == ""), "min", units)
    if (unknown := read.bare & ~cannot & (units == "")).any():
        if not read.beside_hours:
            read.refuse_two_part("the table")
        said = f"The table gives no unit for {counted(int(unknown.sum()), 'number')}, so"
        way_out = f"Name it in the first cell, as in 'worker (min)', or give {option('unit')}"
        remarks.doubt(Doubt.UNIT, f"{said} seconds were assumed. {way_out}.")
    seconds = read.amounts
    if stated := sorted(set(units[read.bare & ~cannot].tolist()) - {""}):
        remarks.notes.append(f"Numbers are in {' and '.join(UNIT_NAMES[u] for u in stated)}.")
    for each in stated:
        seconds = np.where(units == each, read.seconds(each), seconds)
    table = pd.DataFrame(seconds.reshape(cells.shape), cells.index, cells.columns)
    _warn_of_total(table, "column", remarks)
    _warn_of_total(table.T, "row", remarks)
    return table.rename(
        index={label: without_unit(label) for label in by_worker},
        columns={label: without_unit(label) for label in by_type},
    )


def without_unit(label: str) -> str:
    """Return "Billing" for "Billing (min)"."""
    return _BRACKETS.sub("", label) if _unit_of(label) else label


def _warn_of_total(table: pd.DataFrame, kind: str, remarks: Remarks) -> None:
    """Warn if the last column sums the others, which shows a total in any language."""
    if table.shape[0] > 1 and table.shape[1] > 2:
        sums = table.iloc[:, :-1].sum(axis=1)
        if np.allclose(sums, table.iloc[:, -1], rtol=0.005):
            remarks.warnings.append(
                f"The {kind} '{table.columns[-1]}' is the sum of the others. If it is a total, "
                "call it 'Total'."
            )


def _units_in_labels(labels: pd.Index, are_types: bool) -> dict[str, str]:
    """Return the unit of each label that gives one.

    A lone letter may be a grade or a size, as in "Ann (S)". It is a unit on two of three
    signs: the labels are those of types; all their brackets hold units, in lower case; they all
    have the same letter.
    """
    bracketed = {label: found[1] for label in labels if (found := _BRACKETS.search(label))}
    units = {label: unit for label, text in bracketed.items() if (unit := unit_in(text))}
    lone = {label: text for label, text in bracketed.items() if len(text.strip()) == 1}
    is_one_for_all = len(lone) == len(labels) and len(set(lone.values())) == 1
    fits = len(units) == len(bracketed) and all(text.islower() for text in lone.values())
    if sum([are_types, fits, is_one_for_all]) >= 2:
        return units
    return {label: unit for label, unit in units.items() if label not in lone}


def _unit_of(label: str, anywhere: bool = False) -> str | None:
    """Return the unit in "Billing (min)", or `anywhere` in "Minutes per task"."""
    if brackets := _BRACKETS.search(label):
        return unit_in(brackets[1])
    words = re.findall(r"(?<!per )\b[a-z]{3,}", label.lower()) if anywhere else []
    return next((UNIT_WORDS[w] for w in words if UNIT_WORDS.get(w, "d") != "d"), None)

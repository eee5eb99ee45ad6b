"""Gather the cells of a log from one file, several, or a folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairlib import InputError
from fairlib.toolkit import check_path, listed
from fairplan.cells.remarks import Question, Remarks, counted
from fairplan.tables.column_names import squashed
from fairplan.tables.columns import Header, Positions, taken_by
from fairplan.tables.row_tally import Tally, is_blank
from fairplan.tables.sheets import Content, Sheet, cell_text, read_bytes

_LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".xes", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def list_sources(source: Any, remarks: Remarks) -> list[Any]:
    """Return each file of a log once, with a folder's files in the order of their names."""
    sources: list[Any] = []
    seen: set[str] = set()
    for given in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(given, str | os.PathLike):
            sources.append(Content(read_bytes(given)) if hasattr(given, "read") else given)
            continue
        path = check_path("source", given)
        files = _files_in(path, remarks) if os.path.isdir(path) else [path]
        sources += [file for file in files if os.path.abspath(file) not in seen]
        seen.update(map(os.path.abspath, files))
    if not sources:
        raise InputError("The list of files is empty. Give at least one.")
    return sources


@dataclass
class Export:
    """The files of one layout, and the cells that are wanted of them.

    `found` and `filtering` hold positions in the first file: by role, and by a filter's names.
    """

    header: Header
    found: Positions
    separator: str
    filtering: dict[str, int] = field(default_factory=dict)
    parts: list[tuple[str, pd.DataFrame]] = field(default_factory=list)

    @property
    def wanted(self) -> list[int]:
        """The positions of all columns in use."""
        return sorted({*taken_by(self.found), *self.filtering.values()})

    def lacking(self, header: Header) -> list[str]:
        """Return the names of the columns in use that another file does not have."""
        names = (self.header.names[n] for n in self.wanted)
        return [name for name in names if not header.has(name)]

    def add(self, name: str, sheet: Sheet, header: Header) -> None:
        """Take a file's columns, found by the names that they have in the first."""
        if missing := self.lacking(header):
            raise InputError(
                f"The file lacks the first file's column {listed(missing)}. Give only files of one "
                f"export, and any of its abandoned calls. {header.listing()}"
            )
        positions, own = self.wanted, list(map(squashed, header.names))
        if header.names != self.header.names:
            positions = [own.index(squashed(self.header.names[n])) for n in positions]
        part = sheet.columns(header.row, positions).set_axis(self.wanted, axis=1)
        self.parts.append((name, part))

    def take_cells(self, remarks: Remarks) -> tuple[dict[int, pd.Series], Tally]:
        """Hand over the columns of all files as one, with their empty rows counted."""
        parts, self.parts = [(name, part) for name, part in self.parts if len(part)], []
        if not parts:
            raise InputError("The log has column names but no rows. Export it again.")
        files, rows = {}, 0
        for name, part in parts:
            files[rows] = (name, part.index[0])
            rows += len(part)
        if len(parts) > 1:
            _warn_of_overlap([part for _, part in parts], remarks)
        cells = {
            n: _joined([part[n] for _, part in parts]).rename(self.header.names[n])
            for n in self.wanted
        }
        tally = Tally(pd.Series(True, pd.RangeIndex(rows)), files, remarks)
        blanks = [is_blank(cells[n]) for n in taken_by(self.found)]
        tally.drop("empty row", np.logical_and.reduce(blanks))
        return cells, tally


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say in which of several files an error lies. A lone file has no `name`."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        if isinstance(error, Question):
            error.cause = f"In {name}: {error.cause}"
            raise
        raise InputError(f"In {name}: {error}") from None


def file_names(sources: list[Any]) -> list[str]:
    """Return what to call each of several files; "" for a lone one."""
    if len(sources) == 1:
        return [""]
    return [s.name if isinstance(s, Path) else f"part {n}" for n, s in enumerate(sources, 1)]


def _files_in(folder: Path, remarks: Remarks) -> list[Path]:
    def is_log(path: Path) -> bool:
        name = path.name.lower().removesuffix(".gz")
        is_named_so = name.endswith(_LOG_SUFFIXES) or name.startswith("queue_log")
        return is_named_so and path.is_file() and path.stat().st_size > 0

    try:  # a name in ~$ is the lock file of an open workbook
        entries = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from None
    files = [path for path in entries if is_log(path) and path.stem.lower() != "readme"]
    if not files:
        raise InputError(f"The folder {folder} holds no CSV, TSV or workbook. Name the files.")
    if others := [path.name for path in entries if path not in files]:
        remarks.warnings.append(f"In the folder, passed over {listed(others, 5)}.")
    return files


def _joined(pieces: list[pd.Series]) -> pd.Series:
    if len({piece.dtype for piece in pieces}) > 1:
        pieces = [piece.astype(object).map(cell_text).astype(object) for piece in pieces]
    return pd.concat(pieces, ignore_index=True)


def _warn_of_overlap(parts: list[pd.DataFrame], remarks: Remarks) -> None:
    distinct = [pd.util.hash_pandas_object(p, index=False).drop_duplicates() for p in parts]
    if repeated := int(pd.concat(distinct).duplicated().sum()):
        remarks.warnings.append(
            f"Found {counted(repeated, 'row')} in more than one file, and kept each copy. "
            "If the exports overlap, cut them so that they do not."
        )

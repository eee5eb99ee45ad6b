"""Open a text file, a workbook or a DataFrame as rows of cells, whatever its layout."""

import csv
import datetime as dt
import gzip
import io
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, compress, islice
from typing import Any

import numpy as np
import pandas as pd

from fairlib import InputError
from fairlib.toolkit import Mask, check_path
from fairplan.cells.encoding import to_utf8
from fairplan.cells.remarks import Remarks
from fairplan.tables.event_formats import is_markup, read_xes, with_queue_log_header
from fairplan.tables.headerless import missing_names
from fairplan.tables.style import Style
from fairplan.tables.workbooks import as_length, read_workbook

MAX_BYTES = 250_000_000  # of one file, unzipped
MAX_ROWS = 5_000_000
HEAD_ROWS = 200  # enough to find the separator and the header
MOST_JUDGED = 250_000  # cells; a larger file is judged by blocks from all over it
_ZIP_MARK, _GZIP_MARK, _XLS_MARK = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"

Rows = list[list[str]]


class Content(bytes):
    """What an open file held, kept for a second reading."""


@dataclass(frozen=True)
class TextSheet:
    """Separated text in UTF-8, parsed only as far as needed, below any rows given as `top`."""

    data: bytes
    separator: str
    top: tuple[list[str], ...] = ()

    def rows(self, most: int) -> Rows:
        """Return the first rows as text."""
        return [[cell.strip() for cell in row] for row in islice(self._rows(), most)]

    def sample(self, header: int, width: int) -> Rows:
        """Return the rows below row `header` as text, or evenly spread blocks of them."""
        is_judged = _judged(self.data.count(b"\n") + 1, width)
        rows = compress(islice(self._rows(), header + 1, None), is_judged)
        return [[cell.strip() for cell in row] for row in rows]

    def _rows(self) -> Iterator[list[str]]:
        lines = io.TextIOWrapper(io.BytesIO(self.data), "utf-8", newline="")
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        try:
            yield from chain(self.top, reader)
        except csv.Error as error:
            raise InputError(
                f"Cannot read line {reader.line_num}: {error}. Look for a quote that is not closed."
            ) from None

    def columns(self, header: int, wanted: list[int]) -> pd.DataFrame:
        """Return the wanted columns below row `header`, indexed by row number."""
        width = len(self.rows(header + 1)[header])
        header -= len(self.top)
        # The other columns are parsed too, as one byte each, and so is one past the last:
        # `usecols` would let a row with a stray separator through with its cells shifted.
        dtypes = {n: object if n in wanted else "S1" for n in range(width + 1)}
        try:
            cells = pd.read_csv(
                io.BytesIO(self.data),
                sep=self.separator,
                skiprows=header + 1,
                names=range(width + 1),
                dtype=dtypes,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            raise self._uneven(str(error).rpartition("error: ")[2].strip()) from None
        if not isinstance(cells.index, pd.RangeIndex):
            raise self._uneven(f"row {header + 2} has more cells than the header")
        cells.index += header + 2
        if len(too_long := cells.index[cells[width].to_numpy() != b""]):
            raise self._uneven(f"row {too_long[0]} has more cells than the header")
        return cells[wanted]

    def _uneven(self, fault: str) -> InputError:
        return InputError(
            f"The rows do not line up: {fault}. Put quotes around cells that contain "
            f"{self.separator!r}, and close every quote."
        )


@dataclass(frozen=True)
class GridSheet:
    """Cells already in memory, below any rows given as `top`."""

    cells: pd.DataFrame
    top: tuple[list[str], ...] = ()
    separator = ""

    def rows(self, most: int) -> Rows:
        """Return the first rows as text."""
        body = self.cells.head(most).to_numpy(dtype=object)
        return [*self.top, *([cell_text(cell) for cell in row] for row in body)][:most]

    def sample(self, header: int, width: int) -> Rows:
        """Return the rows below row `header` as text, or evenly spread blocks of them."""
        body = self.cells.iloc[header + 1 - len(self.top) :]
        return GridSheet(body[_judged(len(body), width)]).rows(len(body))

    def columns(self, header: int, wanted: list[int]) -> pd.DataFrame:
        """Return the wanted columns below row `header`, indexed by row number."""
        first = header + 1 - len(self.top)
        body = self.cells.iloc[first:, wanted].set_axis(wanted, axis=1)
        body.index = pd.RangeIndex(first + 1, first + 1 + len(body))
        return pd.DataFrame({n: _typed_or_text(cells) for n, cells in body.items()})


Sheet = TextSheet | GridSheet


def open_sheet(source: Any, style: Style, remarks: Remarks) -> Sheet:
    """Open a path, a binary or text file object, or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        check_size(len(source), MAX_ROWS, "rows")
        return GridSheet(source, ([cell_text(name) for name in source.columns],))
    data = _unpacked(source if isinstance(source, Content) else read_bytes(source))
    if data.startswith((_ZIP_MARK, _XLS_MARK)):
        return _with_names(GridSheet(read_workbook(data, style.sheet, remarks)))
    data = to_utf8(data, style.encoding, remarks)
    if re.match(rb'\s*(\[\s*)?\{\s*"', data):
        raise InputError("The file is JSON. Load it into a DataFrame, or export it as CSV.")
    if is_markup(data):
        return open_sheet(read_xes(data), style, remarks)
    return _with_names(_open_text(with_queue_log_header(data)))


def _with_names(sheet: Sheet) -> Sheet:
    names = missing_names(sheet.rows(HEAD_ROWS))
    return replace(sheet, top=(names,)) if names else sheet


def _judged(rows: int, width: int) -> Mask:
    return np.arange(rows) // HEAD_ROWS % (rows * width // MOST_JUDGED + 1) == 0


def padded(rows: Rows, width: int) -> pd.DataFrame:
    """Return rows of text cut or filled to one width."""
    return pd.DataFrame([(row + [""] * width)[:width] for row in rows], None, range(width), object)


def cell_text(cell: Any) -> str:
    """Write a typed cell as the text that a CSV file would hold."""
    if isinstance(cell, str):
        return cell.strip()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, dt.date):
        cell = as_length(cell)
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell < dt.timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, float) and re.fullmatch(r"\d+\.\d{3}", str(cell)):
        return f"{cell}0"  # so that 1.234 is not taken for a number in the thousands
    return str(cell).removesuffix(".0")


def _typed_or_text(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "fiumM":
        return cells
    if pd.api.types.infer_dtype(cells, skipna=False) == "floating":
        return cells.astype(float)
    return pd.Series(list(map(cell_text, cells.tolist())), cells.index, object)


def read_bytes(source: Any) -> bytes:
    """Return the content of a path or an open file."""
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
        data = content.encode("utf-8-sig") if isinstance(content, str) else bytes(content)
    elif isinstance(source, str | os.PathLike):
        path = check_path("source", source)
        try:
            check_size(path.stat().st_size, MAX_BYTES, "bytes")
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: {error.strerror}. Give the path of a CSV, TSV or xlsx file."
            ) from None
    else:
        raise InputError(f"Expected a path, a file or a DataFrame, not {type(source).__name__}.")
    check_size(len(data), MAX_BYTES, "bytes")
    return data


def check_size(size: int, limit: int, unit: str) -> None:
    """Refuse input past a limit."""
    if size > limit:
        raise InputError(
            f"The input has {size:,} {unit}, past the limit of {limit:,}. "
            "Export a shorter period or fewer columns; a few weeks are enough."
        )


def _unpacked(data: bytes) -> bytes:
    """Return the file inside a gzip file, or inside a zip file that is not a workbook."""
    try:
        if data.startswith(_GZIP_MARK):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            check_size(len(data), MAX_BYTES, "bytes or more once unzipped")
        if data.startswith(_ZIP_MARK):
            archive = zipfile.ZipFile(io.BytesIO(data))
            parts = [part for part in archive.infolist() if part.file_size]
            check_size(sum(part.file_size for part in parts), MAX_BYTES, "bytes once unzipped")
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                files = [part for part in parts if not part.filename.startswith("__MACOSX")]
                if len(files) != 1 or (data := archive.read(files[0])).startswith(_ZIP_MARK):
                    raise InputError("Unzip the archive, and give the folder or its files.")
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot open the file as a workbook or an archive: {error}. Save it again as xlsx "
            "or CSV, with no password."
        ) from None
    return data


def _open_text(data: bytes) -> Sheet:
    if not data or data.isspace():
        raise InputError("The file is empty. Export it again.")
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    check_size(data.count(b"\n") - 1, MAX_ROWS, "rows")
    if declared := re.match(rb'"?sep=([,;\t|])"?(?=\s)', data, re.IGNORECASE):
        return TextSheet(data[declared.end() :], declared[1].decode())
    best = max((TextSheet(data, separator) for separator in "\t;,|"), key=_evenness)
    if _evenness(best)[0] > 1:
        return best
    return TextSheet(re.sub(rb" +(?=[\r\n]|$)", b"", data), " ")


def _evenness(sheet: TextSheet) -> tuple[float, int]:
    """Score a separator by how many rows it splits alike; `csv.Sniffer` trips on title rows."""
    try:
        widths = Counter(len(row) for row in sheet.rows(HEAD_ROWS) if len(row) > 1)
    except InputError:
        return 0, 0
    # A lone header still counts above a lone comma in a title.
    return max(((rows + (width > 2) / 2, width) for width, rows in widths.items()), default=(0, 0))

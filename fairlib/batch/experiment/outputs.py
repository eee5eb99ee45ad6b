"""Write an experiment's numbers, table and figure, replacing only files that were written here."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from fairlib.batch import pictures
from fairlib.batch.figures import versions
from fairlib.errors import InputError, check_path
from fairlib.files import write_whole
from fairlib.plots import export

NOTE = "Written by fairlib"
# By these a user's own file of the same name is told from an earlier run's.
SIGNATURES = {
    "results.csv": b",fairlib_versions",
    "table.tex": f"% {NOTE}".encode(),
    "figure.pdf": f"%{NOTE}".encode(),
    "figure.png": pictures.SIGNATURE,
    "figure.html": f"<!-- {NOTE} -->".encode(),
}
WIDTH = 720  # pixels; across a page's text, the letters are then about 9 points
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_folder(out: str | Path) -> Path:
    """Return the folder, or raise if writing there would replace a file of the user's."""
    folder = check_path("out", str(out))  # papermill turns a folder named 2024 into a number
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as out.")
    for name, signature in SIGNATURES.items():
        path = folder / name
        if path.exists() and (path.is_dir() or signature not in path.read_bytes()):
            raise InputError(
                f"{path} was not written by fairlib. Move it, or choose another folder."
            )
    return folder


def write(out: str | Path, summary: pd.DataFrame, latex: str, figure: Any) -> list[Path]:
    """Write results.csv, table.tex, and the figure as PDF and PNG; as HTML if Chrome is missing."""
    folder = check_folder(out)
    numbers = summary.map(_as_text).assign(fairlib_versions=versions())
    written = []

    def save(name: str, content: str | bytes) -> None:
        write_whole(folder / name, content)
        written.append(folder / name)

    save("results.csv", numbers.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
    save("table.tex", f"% {NOTE}\n{latex}")
    drawn = export.images([figure.to_dict()] * 2, scale=3, width=WIDTH, formats=["pdf", "png"])
    if drawn is None:
        save("figure.html", f"{figure.to_html()}\n<!-- {NOTE} -->\n")
        print(
            "No Chrome or Chromium found, so the figure is HTML, and any PDF or PNG was left as it "
            "was. For those, install one, or run plotly_get_chrome.",
            file=sys.stderr,
        )
        return written
    # A comment after the last object moves none of the offsets that the PDF lists.
    body, last_word, rest = drawn[0].rpartition(b"startxref")
    save("figure.pdf", body + SIGNATURES["figure.pdf"] + b"\n" + last_word + rest)
    save("figure.png", pictures.signed(drawn[1]))
    return written


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a name for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell

"""Write a figure as PNG, HTML and CSV."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from fairlib.batch import pictures
from fairlib.errors import InputError, check_path
from fairlib.files import write_whole

LIBRARIES = ("fairlib", "numpy", "scipy", "numba", "highspy", "pandas")
# Near the start of each file written here, so that a user's file of the same name is recognised.
SIGNATURES = {
    ".png": pictures.SIGNATURE,
    ".html": b'<meta name="generator" content="fairlib">',
    ".csv": b",fairlib_versions",
}


def save_figure(
    figure: Any, table: pd.DataFrame, name: str, out: str | Path | None, scale: Any = None
) -> None:
    """Write `name` .png, .html and .csv, replacing only files that fairlib wrote.

    Parameters
    ----------
    figure : plotly Figure
    table : DataFrame
        The figure's numbers.
    name : str
        Such as "figure2".
    out : path or None
        The folder. Nothing is written without one.
    scale : Scale, optional
        Its days, runs and seed are recorded with the numbers.
    """
    if not out:
        return
    from fairlib.plots import export

    folder = check_path("out", out)
    refuse_to_overwrite(folder, name)
    settings = {key: getattr(scale, key) for key in ("days", "runs", "seed") if scale}
    caption = "".join(f"{key} = {value:.15g}, " for key, value in settings.items()) + versions()
    title = name.replace("figure", "figure ").capitalize()
    numbers = table.to_html(index=False, float_format="{:.4g}".format, border=0)
    recorded = table.assign(**settings, fairlib_versions=versions())
    write_whole(
        folder / f"{name}.csv",
        recorded.to_csv(index=False, float_format="%.6g", lineterminator="\n"),
    )
    write_whole(folder / f"{name}.html", export.page(figure, name, title, caption, numbers))
    if not (folder / export.SCRIPT).exists():
        write_whole(folder / export.SCRIPT, export.script())
    pictures.save_picture(figure, name, folder)


def versions() -> str:
    """Return the versions of Python and of the libraries that the numbers depend on."""
    libraries = [f"{library} {version(library)}" for library in LIBRARIES]
    return "; ".join([*libraries, f"python {platform.python_version()}"])


def refuse_to_overwrite(folder: Path, name: str) -> None:
    """Raise if one of a figure's files exists and fairlib did not write it."""
    for suffix, signature in SIGNATURES.items():
        path = folder / (name + suffix)
        if path.exists() and (path.is_dir() or signature not in path.read_bytes()[:1000]):
            raise InputError(
                f"{path} was not written by fairlib. Move it, or choose another folder."
            )

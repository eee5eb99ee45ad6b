"""Rerun notebooks in place, ready to commit: `python -m fairlib.batch.refresh NOTEBOOK...`."""

import base64
import os
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat

from fairlib.batch.notebooks import execute
from fairlib.files import write_whole
from fairlib.plots.export import images
from fairlib.plots.widgets import PLOTLY

WIDGET = "application/vnd.jupyter.widget-view+json"
WIDTH = 780  # pixels. JupyterLab crops a saved picture, and has this much room in a window of 1280


def refresh(path: Path) -> None:
    """Store fresh outputs without timings or widgets, and a PNG of each plot for code hosts."""
    notebook = nbformat.read(path, 4)
    copy = Path(tempfile.mkdtemp(), path.name)
    execute(path, copy, {})  # if it fails, the copy stays to be read
    executed = nbformat.read(copy, 4)
    shutil.rmtree(copy.parent)
    for cell, ran in zip(notebook.cells, executed.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs = without_controls(ran.outputs)
            cell.execution_count = ran.execution_count
    bundles = [o.data for c in notebook.cells for o in c.get("outputs", []) if "data" in o]
    plotted = [bundle for bundle in bundles if PLOTLY in bundle]
    stills = [{part: bundle[PLOTLY][part] for part in ("data", "layout")} for bundle in plotted]
    rendered = images(stills, scale=1, width=WIDTH) if plotted else []
    if rendered is None:
        raise SystemExit(f"{path} is unchanged: its images need Chrome or Chromium. Install one.")
    for bundle, png in zip(plotted, rendered, strict=True):
        bundle["image/png"] = base64.b64encode(png).decode()
    write_whole(path, nbformat.writes(notebook) + "\n")


def without_controls(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Leave, in each widget's place, the words that stand in for it."""
    for output in outputs:
        output.get("data", {}).pop(WIDGET, None)
    return outputs


if __name__ == "__main__":
    os.environ["FAIRLIB_PROGRESS"] = "0"
    for name in sys.argv[1:]:
        print(name, flush=True)
        refresh(Path(name))

"""Dress a saved notebook's cells for the site."""

import json
import re
from typing import Any

from nbformat import NotebookNode

from book.stacking import stacked
from fairlib.batch.refresh import without_controls
from fairlib.plots.widgets import HTML, PLOTLY

# In pixels. With less room, panels stack, and a plot is drawn this wide and shrunk.
SIDE_BY_SIDE, LEAST_WIDTH, LEAST_WIDTH_OF_A_DIAGRAM = 640, 400, 480


def for_the_site(notebook: NotebookNode) -> NotebookNode:
    """Hand each plot to static/plots.js, and label each fold with its cell's opening comment."""
    for cell in notebook.cells:
        if "hide-cell" in cell.metadata.get("tags", []):
            opening = cell.source.partition("\n")[0]
            label = opening.removeprefix("# ") if opening.startswith("# ") else "Check"
            cell.metadata.mystnb = {"code_prompt_show": label, "code_prompt_hide": label}
        printed = "".join(map(_plain_text, cell.get("outputs", [])))
        if printed and "  " not in printed:  # sentences may wrap, but columns may not
            cell.metadata.tags = [*cell.metadata.get("tags", []), "sentences"]
        if cell.cell_type == "code":  # JupyterLab may have saved it, with its widgets
            cell.outputs = without_controls(cell.outputs)
        for output in cell.get("outputs", []):
            if PLOTLY in output.get("data", {}):
                output.data = {HTML: _plot(output.data[PLOTLY])}
            elif HTML in output.get("data", {}):
                output.data[HTML] = re.sub("<th[ >].*?</th>", _breakable, output.data[HTML])
    return notebook


def _plain_text(output: NotebookNode) -> str:
    data = output.get("data", {})
    return data["text/plain"] if list(data) == ["text/plain"] else output.get("text", "")


def _breakable(heading: re.Match[str]) -> str:
    """Let a heading such as max_relative_wait wrap, so that a phone shows more than one column."""
    return heading[0].replace("_", "_<wbr>")


def _plot(figure: dict[str, Any]) -> str:
    layout, narrow = figure["layout"], stacked(figure["layout"])
    is_diagram = not narrow and layout.get("xaxis", {}).get("visible") is False
    width = LEAST_WIDTH_OF_A_DIAGRAM if is_diagram else LEAST_WIDTH
    parts = figure | {"narrow": narrow, "stackBelow": SIDE_BY_SIDE, "leastWidth": width}
    inert = json.dumps(parts).replace("<", r"\u003c")  # so that no label can close the script
    return (
        f'<div class="plot" style="height: {layout.get("height", 450)}px">'
        f'<script type="application/json">{inert}</script><div></div></div>'
    )

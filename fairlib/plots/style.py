"""The look that all figures share, and the care they take with users' labels."""

import html
from collections.abc import Hashable
from typing import Any

import numpy as np
import plotly.graph_objects as go
import plotly.io

__all__ = ["BLUE", "GREY", "INK", "SKY", "VERMILION", "rounded", "styled", "text"]

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, VERMILION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
INK, GREY = "#222222", "#888888"
INDIGO, OLIVE = "#332288", "#999933"  # from Tol's muted scheme, made to the same end
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)
METHOD_COLOURS = {
    "SIM(PT)": BLUE,
    "SIM(PS)": SKY,
    "SIM-F(PT)": VERMILION,
    "SIM-F(PS)": ORANGE,
    "GTW": GREEN,
    "GWU": PURPLE,
    "Longest idle": GREY,
    "Shared queue": YELLOW,
    "Tuned": INK,
    "Fair line": INDIGO,
    "Least busy": OLIVE,
}
PLOTLY = "application/vnd.plotly.v1+json"  # the kind of a notebook's output that holds a figure
TITLES = {
    "max_relative_wait": "Worst relative wait",
    "max_workload": "Worst workload",
    "mean_wait": "Mean wait (s)",
}

_AXIS = {
    "showline": True,
    "linecolor": INK,
    "ticks": "outside",
    "zeroline": False,
    "automargin": True,
    "gridcolor": "#EEEEEE",
    "title": {"standoff": 8},
}
# A template of our own is a fiftieth of the size of Plotly's, in every saved figure.
TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "colorway": PALETTE,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS | {"showgrid": False},
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
        "margin": {"l": 60, "r": 20, "t": 50, "b": 50},
    }
)


def show_inline() -> None:
    """Let JupyterLab draw figures itself, so that a notebook saves no copy of Plotly's script."""
    plotly.io.renderers.default = "plotly_mimetype"


def text(label: Hashable) -> str:
    """Make a user's label safe to show: Plotly reads HTML tags, and TeX between dollars."""
    return html.escape(str(label), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def rounded(values: Any, digits: int = 4) -> Any:
    """Round to significant digits, as plain lists, so that a figure is the same on any machine."""
    array = np.asarray(values, dtype=float)
    short = [float(f"{v:.{digits}g}") + 0.0 if np.isfinite(v) else None for v in array.ravel()]
    return np.array(short, dtype=object).reshape(array.shape).tolist()


def styled(
    figure: go.Figure, x: str | None = None, y: str | None = None, height: int = 380
) -> go.Figure:
    """Apply the shared look, and title the first pair of axes. `height` is in pixels."""
    figure.layout.template = TEMPLATE
    figure.update_layout(height=height)
    if x:
        figure.update_layout(xaxis_title=x)
    if y:
        figure.update_layout(yaxis_title=y)
    return figure

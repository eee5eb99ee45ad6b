"""Curves and points: the general plots of the theory chapters, and the plane of both fairnesses."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from fairlib.plots.style import (
    BLUE,
    GREY,
    INK,
    METHOD_COLOURS,
    PALETTE,
    TITLES,
    rounded,
    styled,
    text,
)
from fairlib.solvers.wait import Frontier

DASHES = ("solid", "dash", "dot", "dashdot")
# The twins under PS and PT often all but coincide.
LABEL_PLACES = {"SIM(PS)": "top right", "SIM-F(PS)": "top center", "SIM-F(PT)": "middle left"}


def lines(
    curves: pd.DataFrame | pd.Series | None,
    x: str,
    y: str,
    points: pd.DataFrame | pd.Series | None = None,
    log_y: bool = False,
) -> go.Figure:
    """Draw each column of `curves` as a line, and of `points` as markers, against the index.

    `x` and `y` are the axes' titles, with their units.
    """
    figure = go.Figure()
    for table, mode in ((curves, "lines"), (points, "markers")):
        for k, (name, values) in enumerate(pd.DataFrame(table).items()):
            figure.add_scatter(
                x=rounded(values.dropna().index),
                y=rounded(values.dropna()),
                mode=mode,
                name=text(name),
                line={"color": PALETTE[len(figure.data) % len(PALETTE)], "dash": DASHES[k % 4]},
                marker_size=8,
            )
    return styled(figure.update_yaxes({"type": "log", "dtick": 1} if log_y else {}), x, y)


def columns(table: pd.DataFrame | pd.Series, x: str, y: str, level: Any = None) -> go.Figure:
    """Draw each column as bars over the index. `level` is a (name, value) to rule across them."""
    figure = go.Figure()
    labels = [text(label) for label in table.index]
    for name, values in pd.DataFrame(table).items():
        figure.add_bar(
            x=labels, y=rounded(values), name=text(name), marker_color=METHOD_COLOURS.get(name)
        )
    if level:
        line = {"color": INK, "dash": "dash", "width": 1}
        figure.add_hline(rounded(level[1]), line=line, name=text(level[0]), showlegend=True)
        figure.update_traces(showlegend=len(figure.data) > 1).update_layout(showlegend=True)
    return styled(figure.update_xaxes(type="category"), x, y)


def frontier_curve(frontier: Frontier) -> go.Figure:
    """Draw the least worst wait under each cap on workload, above its proved lower bound."""
    table = frontier.table
    figure, caps = go.Figure(), rounded(table["cap"], 5)
    figure.add_scatter(
        x=caps,
        y=rounded(table["lower_bound"]),
        mode="lines",
        line={"color": GREY, "dash": "dot"},
        name="Proved lower bound",
    )
    figure.add_scatter(
        x=caps,
        y=rounded(table["max_relative_wait"]),
        mode="lines+markers",
        line_color=BLUE,
        name="Best routing",
    )
    _wall(figure, frontier.caps[0])
    return styled(figure, "Cap on workload", TITLES["max_relative_wait"])


def plane(methods: pd.DataFrame, tuned: pd.DataFrame | None, frontier: Frontier) -> go.Figure:
    """Draw methods, tuned policies and the static frontier by worst workload and worst wait.

    The two tables are summaries of sweeps, with one row per method and per cap, if any.
    """
    figure = go.Figure()

    def add(table: pd.DataFrame, name: str, **style: Any) -> None:
        x, y = rounded(table["max_workload"]), rounded(table["max_relative_wait"])
        figure.add_scatter(x=x, y=y, name=text(name), **style)

    add(frontier.table, "Static frontier", mode="lines", line={"color": GREY, "dash": "dot"})
    if tuned is not None:
        add(tuned, "Tuned, over caps", mode="lines+markers", line_color=METHOD_COLOURS["Tuned"])
    for name, row in methods.groupby("method", sort=False):
        marker = {"size": 12, "color": METHOD_COLOURS.get(name), "line": {"color": INK, "width": 1}}
        add(
            row,
            name,
            mode="markers+text",
            text=text(name),
            textposition=LABEL_PLACES.get(name, "middle right"),
            marker=marker,
            showlegend=False,
            cliponaxis=False,
        )
    _wall(figure, frontier.caps[0])
    figure.update_yaxes(type="log", tickvals=[0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10, 20])
    styled(figure, TITLES["max_workload"], TITLES["max_relative_wait"] + " (log scale)", 520)
    return figure.update_layout(margin_r=70)


def _wall(figure: go.Figure, least_workload: float) -> None:
    line = {"color": INK, "width": 1}
    figure.add_vline(
        rounded(least_workload, 5),
        line=line,
        annotation_text=" PS's optimum",
        annotation_position="bottom right",
    )

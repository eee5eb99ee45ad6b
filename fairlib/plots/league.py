"""Plots that go past the paper: rivals and bounds, a policy's map, and the price of fairness."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from fairlib.experiments.league import OUR_METHODS, kind_of
from fairlib.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    TITLES,
    VERMILION,
    rounded,
    styled,
    text,
)
from fairlib.policies.catalogue import METHODS, method_names

SOURCES = {
    "paper": ("The paper", GREY),
    "rival": ("Known rules", ORANGE),
    "ours": ("fairlib", BLUE),
    "own": ("Yours", GREEN),
}
PLOT_PIXELS, LABEL_PIXELS = 440, 16
# Pixels to the right and up from a point, and the end of the label that is there.
LABELS = {"paper": (18, 0, "left"), "rival": (0, 20, "center"), "ours": (40, -26, "left")}
LABELS["own"] = (-30, -26, "right")


def league_plane(table: pd.DataFrame) -> go.Figure:
    """Draw one team's methods by worst workload and worst wait, a panel for each kind.

    `table` is a summary, with any of a league's columns kind, source and bound. Of the rivals only
    the best is named; the pointer shows the others.
    """
    table = _as_a_league(table)
    kinds = list(table["kind"].unique())
    titles = [{"on arrival": "Assigned on arrival"}.get(k, k.capitalize()) for k in kinds]
    figure = make_subplots(
        1, len(kinds), shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.03
    )
    waits = pd.concat([table["max_relative_wait"], table["bound"][table["bound"] > 0]])
    low, high = np.log10(waits.min()) - 0.2, np.log10(waits.max()) + 0.15
    left, right = table["max_workload"].min() - 0.06, table["max_workload"].max() + 0.04
    for column, kind in enumerate(kinds, 1):
        own = table[table["kind"] == kind].sort_values("max_workload")
        if len(bounded := own[own["bound"] > 0]):
            figure.add_scatter(
                x=rounded(bounded["max_workload"]),
                y=rounded(bounded["bound"]),
                mode="lines",
                line={"color": VERMILION, "dash": "dash"},
                name="Proved bound, on arrival",
                showlegend=column == 1,
                row=1,
                col=column,
            )
        for source, (name, colour) in SOURCES.items():
            some = own[own["source"] == source]
            if source == "own" and source not in table["source"].to_list():
                continue
            figure.add_scatter(
                x=rounded(some["max_workload"]),
                y=rounded(some["max_relative_wait"]),
                mode="markers",
                marker={"size": 11, "color": colour, "line": {"color": INK, "width": 1}},
                text=[text(method) for method in some["method"]],
                name=name,
                legendgroup=name,
                showlegend=column == 1,
                row=1,
                col=column,
            )
        rival = own[own["source"] == "rival"].nsmallest(1, "max_relative_wait")
        named = own[own["source"] != "rival"], rival.assign(method="Best rival: " + rival["method"])
        for source, some in pd.concat(named).groupby("source"):
            _label(figure, some, LABELS[source], (high - low) / PLOT_PIXELS, column)
    figure.update_xaxes(title=TITLES["max_workload"], range=rounded([left, right]))
    ticks = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
    figure.update_yaxes(type="log", range=rounded([low, high]), tickvals=ticks)
    styled(figure, y=TITLES["max_relative_wait"] + " (log scale)", height=580)
    return figure.update_layout(margin_t=80)


def _as_a_league(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in what a plain summary lacks. A name that is not built in is taken for the user's."""
    methods = table["method"].map(str)
    sources = dict.fromkeys(method_names(), "rival") | dict.fromkeys(METHODS, "paper")
    sources |= dict.fromkeys(OUR_METHODS, "ours")
    usual = {"kind": methods.map(kind_of), "source": methods.map(sources).fillna("own"), "bound": 0}
    return table.assign(method=methods, **{n: v for n, v in usual.items() if n not in table})


def _label(
    figure: go.Figure,
    methods: pd.DataFrame,
    place: tuple[int, int, str],
    per_pixel: float,
    column: int,
) -> None:
    """Name points. Labels that would collide move further up, or further down if they are below."""
    right, up, anchor = place
    points = methods[["max_relative_wait", "max_workload"]].apply(rounded, digits=3)
    names = methods["method"].groupby([points[name] for name in points]).agg(", ".join)
    way, last = (1 if up >= 0 else -1), -np.inf
    for (wait, workload), name in names.iloc[::way].items():
        height = way * np.log10(wait) / per_pixel
        last = max(height + abs(up), last + LABEL_PIXELS)
        figure.add_annotation(
            x=workload,
            y=round(float(np.log10(wait)), 3),
            text=text(name),
            xanchor=anchor,
            ax=right,
            ay=way * round(height - last),
            arrowcolor=GREY,
            arrowhead=0,
            arrowwidth=1,
            standoff=6,
            row=1,
            col=column,
        )


def policy_map(shares: Mapping[str, pd.DataFrame]) -> go.Figure:
    """Draw, for each policy, the chance that a task goes to the second of two workers.

    Each table has the second worker's unfinished tasks as rows and the first's as columns, and
    the workers' names as those axes' names.
    """
    figure = make_subplots(1, len(shares), subplot_titles=[text(name) for name in shares])
    for column, table in enumerate(shares.values(), 1):
        figure.add_heatmap(
            z=rounded(table, 2), coloraxis="coloraxis", xgap=2, ygap=2, row=1, col=column
        )
    first, second = text(table.columns.name), text(table.index.name)
    figure.update_xaxes(title=f"Tasks with {first}", dtick=1, showline=False)
    figure.update_yaxes(title=f"Tasks with {second}", dtick=1, showline=False, showgrid=False)
    scale = {"tickvals": [0, 0.5, 1], "ticktext": [f"To {first}", "Even odds", f"To {second}"]}
    colours = [[0, BLUE], [0.5, "#F2F2F2"], [1, ORANGE]]
    figure.update_layout(coloraxis={"colorscale": colours, "cmin": 0, "cmax": 1, "colorbar": scale})
    return styled(figure)


def price_of_fairness(waits: pd.DataFrame, tasks: pd.Series, share: float) -> go.Figure:
    """Draw the worst and the mean wait by the share of tasks protected, and one share's types.

    `waits` is shares × types in seconds, and `tasks` each type's rate.
    """
    titles = "From the worst off to the average", f"Each type, at a share of {share:.0%}"
    figure = make_subplots(1, 2, shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.04)
    curves = {
        "Worst type": (waits.max(axis=1), VERMILION),
        "Average task": (waits @ tasks / tasks.sum(), BLUE),
    }
    for name, (curve, colour) in curves.items():
        figure.add_scatter(
            x=rounded(curve.index), y=rounded(curve, 3), name=name, line_color=colour, row=1, col=1
        )
    figure.add_vline(share, line={"color": INK, "width": 1, "dash": "dot"}, row=1, col=1)
    labels = [
        f"{text(name)}<br>{part:.0%} of tasks" for name, part in (tasks / tasks.sum()).items()
    ]
    chosen = waits.iloc[np.abs(waits.index - share).argmin()]
    figure.add_bar(
        x=labels, y=rounded(chosen, 3), marker_color=GREY, showlegend=False, row=1, col=2
    )
    figure.update_yaxes(rangemode="tozero")
    styled(figure, "Share of tasks protected", "Mean wait (s)", 460)
    return figure.update_layout(margin_t=80, margin_b=100, xaxis_tickformat=".0%")

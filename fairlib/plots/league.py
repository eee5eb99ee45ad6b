"""Plots that go past the paper: rivals and bounds, a policy's map, and the price of fairness."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.optimize import isotonic_regression

from fairlib.experiments.league import TUNED, kind_of, source_of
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

# Each group's name in the legend, its colour and its marker.
GROUPS = {
    "paper": ("The paper", GREY, "circle"),
    "rival": ("Known rules", ORANGE, "circle"),
    "tuned rival": ("Known rules, tuned", ORANGE, "diamond"),
    "ours": ("fairlib", BLUE, "circle"),
    "own": ("Yours", GREEN, "circle"),
}
PLOT_PIXELS, LABEL_PIXELS = 440, 17
WAIT, WORKLOAD = "max_relative_wait", "max_workload"


def league_plane(table: pd.DataFrame) -> go.Figure:
    """Draw one team's methods by worst workload and worst wait, a panel for each kind.

    `table` is a summary, with any of a league's columns kind, source and bound. A rival is named
    unless another of its group, tuned or untuned, beats it on both measures. The others are
    pale, and one that waits longer than every named method may lie outside the picture.
    """
    table = _as_a_league(table)
    kinds = list(table["kind"].unique())
    titles = [{"on arrival": "Assigned on arrival"}.get(k, k.capitalize()) for k in kinds]
    figure = make_subplots(
        1, len(kinds), shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.03
    )
    table["named"] = _matters(table)
    named = table[table["named"]]
    waits = pd.concat([named[WAIT], table["bound"]]).loc[lambda wait: wait > 0]
    low, high = np.log10(waits.min()) - 0.2, np.log10(waits.max()) + 0.15
    in_view = table.loc[table[WAIT] < 10**high, WORKLOAD]
    left, labels_at = in_view.min() - 0.02, in_view.max() + 0.02
    for column, kind in enumerate(kinds, 1):
        own = table[table["kind"] == kind].sort_values(WORKLOAD)
        if len(bounded := own[(own["bound"] > 0) & (own[WORKLOAD] < labels_at)]):
            figure.add_scatter(
                x=rounded(bounded[WORKLOAD]),
                y=rounded(bounded["bound"]),
                mode="lines",
                line={"color": VERMILION, "dash": "dash"},
                name="Proved lower bound",
                showlegend=column == 1,
                row=1,
                col=column,
            )
        for group in filter(set(own["group"]).__contains__, GROUPS):
            (name, colour, symbol), some = GROUPS[group], own[own["group"] == group]
            outline = {"color": INK, "width": 1}
            figure.add_scatter(
                x=rounded(some[WORKLOAD]),
                y=rounded(some[WAIT]),
                mode="markers",
                marker={"size": 10, "color": colour, "symbol": symbol, "line": outline},
                marker_opacity=np.where(some["named"], 1, 0.25).tolist(),
                text=[text(method) for method in some["method"]],
                name=name,
                legendgroup=name,
                showlegend=all(trace.name != name for trace in figure.data),
                row=1,
                col=column,
            )
        _label(figure, named[named["kind"] == kind], labels_at, (high - low) / PLOT_PIXELS, column)
    right = labels_at + 0.85 * (labels_at - left)
    figure.update_xaxes(title=TITLES[WORKLOAD], range=rounded([left, right]))
    ticks = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
    figure.update_yaxes(type="log", range=rounded([low, high]), tickvals=ticks)
    styled(figure, y=TITLES[WAIT] + " (log scale)", height=580)
    return figure.update_layout(margin_t=80)


def _as_a_league(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in what a plain summary lacks. A name that is not built in is taken for the user's."""
    methods = table["method"].map(str)
    usual = {"kind": methods.map(kind_of), "source": methods.map(source_of), "bound": 0}
    table = table.assign(method=methods, **{n: v for n, v in usual.items() if n not in table})
    is_tuned_rival = (table["source"] == "rival") & methods.str.endswith(TUNED)
    return table.assign(group=table["source"].mask(is_tuned_rival, "tuned rival"))


def _matters(table: pd.DataFrame) -> list[bool]:
    """Mark all but the rivals that one of their own group beats on both measures."""
    marks = []
    for _, row in table.iterrows():
        peers = table[(table["kind"] == row["kind"]) & (table["group"] == row["group"])]
        is_beaten = (peers[WAIT] < row[WAIT]) & (peers[WORKLOAD] < row[WORKLOAD] + 0.001)
        marks.append(row["source"] != "rival" or not is_beaten.any())
    return marks


def _label(
    figure: go.Figure, methods: pd.DataFrame, at: float, per_pixel: float, column: int
) -> None:
    """Name points in one column, each label as near its point's height as the others allow."""
    points = methods.loc[methods[WAIT] > 0, [WAIT, WORKLOAD]].apply(rounded, digits=3)
    names = methods["method"].groupby([points[WAIT], points[WORKLOAD]]).agg(", ".join)
    heights = np.log10(names.index.get_level_values(0).to_numpy(float))
    steps = LABEL_PIXELS * per_pixel * np.arange(len(names))
    places = isotonic_regression(heights - steps).x + steps
    axis = "" if column == 1 else column
    for ((_, workload), name), height, place in zip(names.items(), heights, places, strict=True):
        figure.add_annotation(
            x=workload,
            y=round(float(height), 3),
            ax=round(at, 3),
            ay=round(float(place), 3),
            axref=f"x{axis}",
            ayref=f"y{axis}",
            text=text(name),
            font_size=12,
            xanchor="left",
            arrowcolor=GREY,
            arrowhead=0,
            arrowwidth=0.6,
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

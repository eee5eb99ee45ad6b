"""Any `summarise` result as a figure for a paper."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from fairlib.errors import InputError
from fairlib.experiments.summaries import Grid, is_bound, title_of
from fairlib.plots.style import INDIGO, INK, OLIVE, PALETTE, rounded, styled, text

# Nine colours and eight symbols: the pairs do not repeat, and they tell methods apart in grey.
COLOURS = (*PALETTE, INDIGO, OLIVE)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")
LOG_FROM = 8  # the ratio of largest to least from which an axis is logarithmic
LEGEND_ROW = 20  # pixels


def comparison(
    summary: pd.DataFrame,
    measures: str | Sequence[str] = ("max_relative_wait", "max_workload"),
    by: str | Sequence[str] | None = None,
) -> go.Figure:
    """Draw each method's means with their 95% intervals, in a panel for each measure.

    Parameters
    ----------
    summary : DataFrame
        What `summarise` returned, or an experiment's results.csv. An unstable method has no mean
        in the long run, so its point is left out, and the legend says so. A point is hollow where
        the runs were too short for the queues to settle.
    measures : str or list of str
        Columns that have an interval.
    by : str or list of str, optional
        The columns along the horizontal axis; by default team, load, or both. Numbers are joined
        by lines.
    """
    measures = [measures] if isinstance(measures, str) else list(measures)
    if not measures:
        raise InputError("Name at least one measure, such as 'max_relative_wait'.")
    figure = make_subplots(1, len(measures), horizontal_spacing=0.24 / len(measures))
    for column, measure in enumerate(measures, 1):
        grid = Grid.of(summary, measure, by)
        settings, means = grid.mean.columns, grid.mean.mask(grid.unstable)
        is_curve = settings.dtype.kind in "if" and len(settings) > 1
        order = settings.sort_values() if is_curve else settings
        x = order.tolist() if is_curve else [text(setting) for setting in order]
        for k, method in enumerate(means.index):
            intervals = rounded(grid.ci.iloc[k][order], 2)
            figure.add_scatter(
                x=x,
                y=rounded(means.iloc[k][order]),
                error_y={"array": intervals, "thickness": 1, "width": 3, "visible": any(intervals)},
                name=text(method) + _remark(grid, method),
                legendgroup=str(k),
                offsetgroup=str(k),
                showlegend=column == 1,
                **_look(method, k, is_curve, grid.too_short.iloc[k][order]),
                row=1,
                col=column,
            )
        along = {"tickvals": x, "tickangle": 0} if is_curve and len(x) <= 8 else {}
        kind = "linear" if is_curve else "category"
        figure.update_xaxes(title=text(title_of(settings.name)), type=kind, **along, col=column)
        figure.update_yaxes(title=text(title_of(measure)), col=column)
        if 0 < LOG_FROM * means.min(axis=None) < means.max(axis=None):
            title = f"{text(title_of(measure))} (log scale)"
            ticks = [digit * 10.0**power for power in range(-4, 7) for digit in (1, 2, 3, 5)]
            figure.update_yaxes(type="log", title=title, tickvals=rounded(ticks), col=column)
    top = 10 + LEGEND_ROW * math.ceil(len(means) / 3)
    layout = {"scattermode": "overlay" if is_curve else "group", "legend_tracegroupgap": 0}
    return styled(figure, height=330 + top).update_layout(margin_t=top, **layout)


def _remark(grid: Grid, method: Any) -> str:
    """Return what the legend adds to a method's name."""
    unstable, gap = grid.unstable.loc[method], grid.gap.loc[method].max()
    remarks = {
        "unstable where missing": unstable.any(),
        "hollow: runs too short": (grid.too_short.loc[method] & ~unstable).any(),
        f"gap up to {gap:.1%}": pd.notna(gap),
    }
    said = "; ".join(remark for remark, applies in remarks.items() if applies)
    return f" ({said})" if said else ""


def _look(method: Hashable, k: int, is_curve: bool, too_short: pd.Series) -> dict[str, Any]:
    """Make the first method stand out, and draw a bound in dashes."""
    if is_bound(method):
        dash = "dot" if "lines" in str(method) else "dash"
        marker = {"symbol": "line-ew-open", "size": 14, "color": INK, "line_width": 2}
        line = {"color": INK, "dash": dash, "width": 1.5}
        return {"mode": "lines" if is_curve else "markers", "line": line, "marker": marker}
    colour, symbol = COLOURS[k % len(COLOURS)], SYMBOLS[k % len(SYMBOLS)]
    symbols = [f"{symbol}-open" if is_hollow else symbol for is_hollow in too_short]
    return {
        "mode": "lines+markers" if is_curve else "markers",
        "line": {"color": colour, "width": 1.2 if k else 2.5},
        "marker": {"color": colour, "symbol": symbols, "size": 6},
        "zorder": 0 if k else 1,
    }

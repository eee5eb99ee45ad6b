"""Figure 3: the small team whose objective is neither convex nor concave."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.ndimage import distance_transform_edt

from fairlib.experiments.examples import toy_team, toy_waits
from fairlib.plots.graphs import graph
from fairlib.plots.style import GREEN, INK, SKY, VERMILION, rounded, styled

LEAST_DEPTH = 4  # hundredths of the square from a label to its region's edge


def toy_graph(p: float, q: float) -> go.Figure:
    """Draw the team, with the shares x and y on its edges. `p` and `q` are mean seconds."""
    labels = {(0, 0): "x", (1, 0): "1 − x", (1, 1): "1 − y", (2, 1): "y"}
    return graph(toy_team(p, q), edge_labels=labels)


def toy_objective(p: float, q: float, segments: Mapping[str, Any], points: int = 41) -> go.Figure:
    """Draw the team, its objective f(x, y), and f minus its chord along each named segment.

    `p` and `q` are mean seconds, and f is computed at `points` values of x and of y.
    """
    titles = ["(a) The team", "(b) Worst relative wait f", "(c) f minus its chord"]
    figure = make_subplots(
        1, 3, subplot_titles=titles, column_widths=[0.24, 0.4, 0.36], horizontal_spacing=0.08
    )
    team = toy_graph(p, q)
    for trace in team.data:
        figure.add_trace(trace.update(showlegend=False), 1, 1)
    for note in team.layout.annotations[2:]:
        figure.add_annotation(note, row=1, col=1)
    figure.update_xaxes(visible=False, range=[-0.25, 1.25], col=1).update_yaxes(
        visible=False, col=1
    )

    grid = np.linspace(0, 1, points)
    worst = np.maximum(*toy_waits(grid[None, :], grid[:, None], p, q))
    figure.add_contour(
        x=rounded(grid),
        y=rounded(grid),
        z=rounded(worst),
        colorscale=[[0, "white"], [1, SKY]],
        contours=_levels(worst) | {"showlabels": True, "labelfont": {"color": INK, "size": 10}},
        line={"color": "#7799AA"},
        showscale=False,
        row=1,
        col=2,
    )
    # The two types wait equally long on the diagonal and on this curve.
    border = (2 * q - (p + q) * grid) / (p + q - p**2 * grid)
    inside = (border >= 0) & (border <= 1)
    ridge = {
        "mode": "lines",
        "line": {"color": INK, "width": 1, "dash": "dash"},
        "row": 1,
        "col": 2,
    }
    figure.add_scatter(
        x=rounded(grid[inside]), y=rounded(border[inside]), name="Both types wait equally", **ridge
    )
    figure.add_scatter(x=[0, 1], y=[0, 1], showlegend=False, **ridge)
    for name, (x, y) in _middles_of_regions(p, q).items():
        figure.add_annotation(x=x, y=y, text=f"<b>{name}</b>", showarrow=False, row=1, col=2)

    along = np.linspace(0, 1, 21)
    for (name, ends), colour in zip(segments.items(), (VERMILION, GREEN), strict=True):
        (x0, y0), (x1, y1) = np.array(ends, dtype=float)
        values = np.maximum(*toy_waits(x0 + along * (x1 - x0), y0 + along * (y1 - y0), p, q))
        excess = values - (values[0] + along * (values[-1] - values[0]))
        style = {"mode": "lines", "line": {"color": colour, "width": 3}, "row": 1}
        figure.add_scatter(x=[x0, x1], y=[y0, y1], showlegend=False, col=2, **style)
        figure.add_scatter(
            x=rounded(along), y=rounded(excess.round(12) * 1e4), name=name, col=3, **style
        )
    figure.update_xaxes(title="x", range=[0, 1], col=2).update_yaxes(title="y", range=[0, 1], col=2)
    figure.update_xaxes(title="Position along the segment", col=3)
    figure.update_yaxes(
        title="Excess over the chord, × 10⁻⁴", zeroline=True, zerolinecolor=INK, col=3
    )
    return styled(figure, height=430).update_layout(margin_t=80).update_annotations(font_size=13)


def _levels(worst: np.ndarray) -> dict[str, float]:
    """Space about seven contours over all but the steepest corner."""
    low, high = worst.min(), np.quantile(worst, 0.98)
    size = rounded((high - low) / 7, 1)
    first = size * np.ceil(low / size + 0.1)  # one barely above the least would be a speck
    return {"start": rounded(first), "end": rounded(high), "size": size}


def _middles_of_regions(p: float, q: float) -> dict[str, list[float]]:
    """Return the point furthest inside each region under the diagonal, if a name fits there."""
    y, x = np.mgrid[0:1:101j, 0:1:101j]
    second_is_worse = 2 * q + p**2 * x * y >= (p + q) * (x + y)
    middles = {}
    for name, region in {"Ω₁": second_is_worse, "Ω₂": ~second_is_worse}.items():
        depth = distance_transform_edt(np.pad(region & (y < x), 1))[1:-1, 1:-1]
        if depth.max() >= LEAST_DEPTH:
            middles[name] = rounded([x.flat[depth.argmax()], y.flat[depth.argmax()]])
    return middles

"""All drawing. Each function returns a Plotly figure; widgets are in `widgets` and `explorer`."""

from fairlib.plots.curves import columns, frontier_curve, lines, plane
from fairlib.plots.frames import slides
from fairlib.plots.graphs import graph, routings
from fairlib.plots.intervals import by_interval
from fairlib.plots.league import league_plane, policy_map, price_of_fairness
from fairlib.plots.paper import bars, parity, spread_over_draws
from fairlib.plots.style import show_inline
from fairlib.plots.summaries import comparison
from fairlib.plots.timelines import timeline

__all__ = [
    "bars",
    "by_interval",
    "columns",
    "comparison",
    "frontier_curve",
    "graph",
    "league_plane",
    "lines",
    "parity",
    "plane",
    "policy_map",
    "price_of_fairness",
    "routings",
    "show_inline",
    "slides",
    "spread_over_draws",
    "timeline",
]

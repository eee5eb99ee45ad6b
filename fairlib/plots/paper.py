"""The paper's bar figures, and their comparison with the published bars."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from fairlib.experiments.replication import NOT_COMPARABLE, UNEXPLAINED
from fairlib.plots.style import GREY, INK, METHOD_COLOURS, TITLES, rounded, styled

VARIABLES = {
    "kappa": "κ",
    "tasks_per_day": "Tasks per day",
    "balance": "Type with 70% of demand",
    "task_types": "Task types",
    "workers": "Workers",
}
SYMBOLS = {UNEXPLAINED: "x", NOT_COMPARABLE: "circle-open"}


def bars(table: pd.DataFrame) -> go.Figure:
    """Draw a table from `figure_table`: bars with 95% intervals, and the computed optima."""
    panels = list(table.groupby("panel"))
    rows = len(panels) // 2
    figure = make_subplots(rows, 2, horizontal_spacing=0.09, vertical_spacing=0.33 / rows)
    for k, (name, bars_here) in enumerate(panels):
        place = {"row": k // 2 + 1, "col": k % 2 + 1}
        settings = bars_here.drop_duplicates("x")
        at = list(range(len(settings)))
        for method, own in bars_here.groupby("method", sort=False):
            errors = {"array": rounded(own["ci"], 2), "thickness": 1, "width": 2, "color": INK}
            figure.add_bar(
                x=at, y=rounded(own["value"]), error_y=errors, **_series(method, k == 0), **place
            )
        figure.add_scatter(
            x=[edge for x in at for edge in (x - 0.45, x + 0.45, None)],
            y=[level for value in rounded(settings["optimum"]) for level in (value, value, None)],
            mode="lines",
            line={"color": INK, "width": 1.2, "dash": "3px,2px"},
            name="Best fixed shares (PT for waits, PS for workloads)",
            legendgroup="optimum",
            showlegend=k == 0,
            **place,
        )
        metric, variable = settings.iloc[0][["metric", "variable"]]
        ticks = list(map(_tick, settings["x"], settings["generated"]))
        note = " (* some generated)" if settings["generated"].any() else ""
        figure.update_xaxes(title=VARIABLES[variable] + note, tickvals=at, ticktext=ticks, **place)
        limits = [0, 1] if metric == "max_workload" else None
        figure.update_yaxes(title=TITLES[metric], range=limits, **place)
        corner = {"x": 0, "y": 1, "xref": "x domain", "yref": "y domain", "yanchor": "bottom"}
        figure.add_annotation(text=f"<b>({name[1]})</b>", showarrow=False, **corner, **place)
    return styled(figure, height=100 + 280 * rows).update_layout(margin_t=70)


def spread_over_draws(table: pd.DataFrame) -> go.Figure:
    """Draw a table from `over_draws`: one point per draw of the generated team."""
    figure = make_subplots(1, 2, horizontal_spacing=0.09)
    for column, metric in enumerate(["max_relative_wait", "max_workload"], 1):
        for method, own in table.groupby("method", sort=False):
            figure.add_box(
                x=own["x"].astype(str).tolist(),
                y=rounded(own[metric]),
                boxpoints="all",
                jitter=0,
                pointpos=0,
                marker_size=4,
                line_width=1,
                offsetgroup=method,
                **_series(method, column == 1),
                row=1,
                col=column,
            )
        figure.update_yaxes(title=TITLES[metric], rangemode="tozero", col=column)
    figure.update_xaxes(title=VARIABLES[table["variable"].iloc[0]], type="category")
    return styled(figure).update_layout(boxmode="group")


def parity(table: pd.DataFrame) -> go.Figure:
    """Draw a table from `compare`: our bars against the published, under both sets of rules."""
    sides = {"paper": "The text's rules", "released": "The released rules"}
    figure = make_subplots(2, 2, column_titles=list(sides.values()), vertical_spacing=0.12)
    for row, (metric, rows) in enumerate(table.groupby("metric"), 1):
        is_wait = metric == "max_relative_wait"
        ends = [0.02, 20] if is_wait else [0.25, 1]
        for column, rules in enumerate(sides, 1):
            place = {"row": row, "col": column}
            line = {"color": GREY, "width": 1}
            figure.add_scatter(x=ends, y=ends, mode="lines", line=line, showlegend=False, **place)
            for method, own in rows.groupby("method", sort=False):
                verdicts = own[f"{rules}_verdict"]
                figure.add_scatter(
                    x=rounded(own["published"]),
                    y=rounded(own[rules]),
                    mode="markers",
                    marker_symbol=[SYMBOLS.get(verdict, "circle") for verdict in verdicts],
                    marker_size=[11 if verdict == UNEXPLAINED else 6 for verdict in verdicts],
                    hovertext=(own["panel"] + ", " + own["x"] + ": " + verdicts).tolist(),
                    **_series(method, in_legend=False),
                    **place,
                )
            axis = {"type": "log", "tickvals": [0.03, 0.1, 0.3, 1, 3, 10]} if is_wait else {}
            title = TITLES[metric].lower()
            figure.update_xaxes(title=f"Published {title}", **axis, **place)
            figure.update_yaxes(title=f"Our {title}", **axis, **place)
    # The legend has points of its own, since a trace's entry would copy its first symbol.
    empty = {"x": [None], "y": [None], "mode": "markers"}
    for method in table["method"].unique():
        figure.add_scatter(**empty, **_series(method, in_legend=True))
    for verdict, symbol in SYMBOLS.items():
        name = verdict.partition(": ")[2].capitalize()
        figure.add_scatter(**empty, marker={"symbol": symbol, "color": INK}, name=name)
    return styled(figure, height=800).update_layout(margin_t=70)


def _series(method: str, in_legend: bool) -> dict[str, Any]:
    colour = METHOD_COLOURS[method]
    return {"name": method, "legendgroup": method, "showlegend": in_legend, "marker_color": colour}


def _tick(x: str, generated: bool) -> str:
    label = f"{int(x):,}" if x.isdigit() else x.replace("equal", "none (equal)")
    return f"{label}*" if generated else label

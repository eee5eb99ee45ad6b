"""Lay a figure's panels one above the other, for a phone."""

import copy
import re
from typing import Any

Layout = dict[str, Any]
# In pixels. The gap holds one panel's ticks and axis title, and the next one's title.
PANEL, GAP, GAP_FOR_TILTED_TICKS, TOP = 250, 105, 135, 110


def stacked(layout: Layout) -> Layout | None:
    """Return the layout with its panels in one column; None if they already are."""
    layout = copy.deepcopy(layout)
    numbers = [key.removeprefix("xaxis") for key in layout if re.fullmatch(r"xaxis\d*", key)]
    panels = [(layout[f"xaxis{n}"], layout.get(f"yaxis{n}", {})) for n in numbers]
    if len({tuple(x.get("domain", ())) for x, _ in panels}) < 2:
        return None
    panels.sort(key=lambda axes: (-axes[1]["domain"][1], axes[0]["domain"][0]))
    notes = layout.setdefault("annotations", [])
    titles = {k: n for k, n in enumerate(notes) if n.get("xref") == n.get("yref") == "paper"}

    margin = layout["template"]["layout"]["margin"] | layout.get("margin", {})
    rows = len({tuple(y["domain"]) for _, y in panels})
    tall = max(PANEL, (layout["height"] - margin["t"] - margin["b"]) / rows - GAP / 2)
    gap = GAP_FOR_TILTED_TICKS if panels[0][0].get("tickangle") else GAP
    inner = len(panels) * (tall + gap) - gap
    for k, (x, y) in enumerate(panels):
        top = 1 - k * (tall + gap) / inner
        if (own := _title_over(titles, x["domain"], y["domain"])) is not None:
            moved = titles[own] | {"x": 0.5, "y": top}
            if notes[own] is titles[own]:
                notes[own] = moved  # in its place, by which a slider's frames know it
            else:
                notes.append(moved)
        x["domain"], y["domain"] = [0, 1], [max(0, top - tall / inner), top]
        if y.get("matches"):  # it shared the axis of the row's first panel
            y["showticklabels"] = True
            y.setdefault("title", layout["yaxis" + y["matches"][1:]].get("title", {}))
    if "coloraxis" in layout:
        across = {
            "orientation": "h",
            "y": 1,
            "yref": "container",
            "yanchor": "top",
            "thickness": 12,
        }
        layout["coloraxis"]["colorbar"] = layout["coloraxis"].get("colorbar", {}) | across
    layout["margin"] = margin | {"t": TOP}
    layout["height"] = round(inner + TOP + margin["b"])
    return layout


def _title_over(titles: dict[int, Layout], across: list[float], up: list[float]) -> int | None:
    """Return the nearest title above a panel: its own, or else its column's."""
    above = [k for k, t in titles.items() if across[0] < t["x"] < across[1] and t["y"] >= up[1]]
    return min(above, key=lambda k: titles[k]["y"], default=None)

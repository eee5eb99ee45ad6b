"""Sliders that need no kernel: every position is drawn beforehand, as a Plotly frame."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import plotly.graph_objects as go

from fairlib.errors import InputError, Overloaded
from fairlib.plots.style import PLOTLY, rounded, styled, text

SLIDER_HEIGHT, AXIS_HEIGHT = 85, 55  # pixels
MOST_FRAMES = 200
AT_ONCE = {
    "mode": "immediate",
    "frame": {"duration": 0, "redraw": True},
    "transition": {"duration": 0},
}
HIDDEN = {"visible": False}


@dataclass(frozen=True, repr=False)
class Slides:
    """A figure with frames and sliders. It is plain JSON, since a `Figure` would drop its nulls."""

    figure: dict[str, Any]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {PLOTLY: self.figure}

    def __repr__(self) -> str:
        return "A figure with sliders."


def slides(
    draw: Callable[..., go.Figure], start: Mapping[str, Any] | None = None, **values: Sequence[Any]
) -> Slides:
    """Draw a figure at every position of some sliders, for JupyterLab and the site alike.

    Parameters
    ----------
    draw : function
        From one value of each slider, by name, to a figure. Where it raises `InputError` or
        `Overloaded`, the message is shown.
    start : dict, optional
        The value at which a slider starts; otherwise its first.
    **values : sequence
        Each slider's values. Every combination is drawn, so keep them few.
    """
    options = {name: list(listing) for name, listing in values.items()}
    positions = list(product(*(range(len(listing)) for listing in options.values())))
    if not options or not 0 < len(positions) <= MOST_FRAMES:
        raise InputError(f"Give sliders with 1 to {MOST_FRAMES} positions between them.")
    for name, value in (start or {}).items():
        if value not in options.get(name, []):
            raise InputError(f"No slider {name} has the value {value!r}. Start at one of its own.")
    first = tuple(v.index((start or {}).get(name, v[0])) for name, v in options.items())

    figures = []
    for position in positions:
        chosen = {name: options[name][k] for name, k in zip(options, position, strict=True)}
        figures.append(json.loads(_drawn(draw, chosen).to_json()))
    height = max(figure["layout"].get("height", 450) for figure in figures)
    bottom = figures[positions.index(first)]["layout"].get("margin", {}).get("b", AXIS_HEIGHT)
    for figure in figures:
        _fix_vertical_ranges(figure)
        layout, room = figure["layout"], SLIDER_HEIGHT * len(options)
        layout["height"] = height + room
        layout["margin"] = layout.get("margin", {}) | {"b": bottom + room}
    frames = _differences(figures)
    for figure, frame, position in zip(figures, frames, positions, strict=True):
        sliders = [_slider(options, k, position, bottom) for k in range(len(options))]
        figure["layout"]["sliders"], frame["name"] = sliders, _name(position)
        if len(sliders) > 1:  # Plotly's sliders know nothing of each other, so a frame re-aims them
            frame.setdefault("layout", {})["sliders"] = [{"steps": s["steps"]} for s in sliders]
    return Slides(figures[positions.index(first)] | {"frames": frames})


def _drawn(draw: Callable[..., go.Figure], values: dict[str, Any]) -> go.Figure:
    """Return the figure, or one that says why these values are refused."""
    try:
        return draw(**values)
    except (InputError, Overloaded) as error:
        words = "<br>".join(map(text, textwrap.wrap(str(error), 55)))
        figure = go.Figure().update_xaxes(visible=False).update_yaxes(visible=False)
        figure.add_annotation(text=words, showarrow=False, xref="paper", yref="paper")
        return styled(figure, height=200)


def _fix_vertical_ranges(figure: dict[str, Any]) -> None:
    """Fit each plain vertical axis to its curves, since Plotly refits none between frames."""
    heights: dict[str, list[Any]] = defaultdict(list)
    for trace in figure["data"]:
        name = trace.get("yaxis", "y").replace("y", "yaxis")
        heights[name] += [y for y in trace.get("y", []) if isinstance(y, int | float)]
    for name, values in heights.items():
        axis = figure["layout"].setdefault(name, {})
        if len(set(values)) > 1 and not {"range", "rangemode", "matches", "type"} & set(axis):
            spare = (max(values) - min(values)) / 20
            axis["range"] = rounded([min(values) - spare, max(values) + spare])


def _slider(
    options: dict[str, list[Any]], k: int, position: tuple[int, ...], below: int
) -> dict[str, Any]:
    """Describe slider k. Its steps lead to the frames in which the other sliders stay put."""
    name, values = list(options.items())[k]
    steps = [
        {
            "label": f"{value:g}" if isinstance(value, float) else text(value),
            "method": "animate",
            "args": [[_name((*position[:k], step, *position[k + 1 :]))], AT_ONCE],
        }
        for step, value in enumerate(values)
    ]
    return {
        "active": position[k],
        "steps": steps,
        "currentvalue": {"prefix": f"{text(name).replace('_', ' ')} = ", "offset": 8},
        "pad": {"t": below + SLIDER_HEIGHT * k},
        "transition": {"duration": 0},
    }


def _name(position: tuple[int, ...]) -> str:
    return "-".join(map(str, position))


def _differences(versions: list[Any]) -> list[Any]:
    """Keep, of each version of a part of the figure, only what is not the same in all of them.

    Plotly merges a frame into what is showing. So what a version lacks must be undone: a setting
    by null, and a trace or label by a hidden one, with which the versions' own lists are padded.
    """
    present = [version for version in versions if version is not None]
    if all(isinstance(version, dict) for version in present):
        keys = dict.fromkeys(key for version in present for key in version)
        changes: list[Any] = [{} for _ in versions]
        for key in keys:
            parts = [(version or {}).get(key) for version in versions]
            if any(part != parts[0] for part in parts):
                for change, part in zip(changes, _differences(parts), strict=True):
                    change[key] = part
        return changes
    items = [item for version in present if isinstance(version, list) for item in version]
    if items and all(isinstance(item, dict) for item in items):
        lists, longest = [version or [] for version in versions], max(map(len, present))
        for listing in lists:
            listing.extend([HIDDEN] * (longest - len(listing)))
        by_place = [_differences(list(alike)) for alike in zip(*lists, strict=True)]
        return [list(change) for change in zip(*by_place, strict=True)]
    return versions

"""Any `summarise` result, laid out as methods × settings, and written as a LaTeX table."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_choice, listed
from fairlib.experiments.league import TUNED

BOUND = "Lower bound"
ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # or the line break before it would take it for an option
    "*": "{*}",
    "\n": " ",
    "κ": r"$\kappa$",
}


class Grid(NamedTuple):
    """One measure, with a row for each method and a column for each setting."""

    mean: pd.DataFrame
    ci: pd.DataFrame
    unstable: pd.DataFrame
    too_short: pd.DataFrame
    gap: pd.DataFrame  # of a bound, to the best policy found

    @classmethod
    def of(cls, summary: pd.DataFrame, measure: str, by: str | Sequence[str] | None) -> "Grid":
        """Lay a summary out. The arguments are those of `latex_table`."""
        if not isinstance(summary, pd.DataFrame) or summary.empty:
            raise InputError("Give the table that summarise returns, with at least one row.")
        rows = summary.reset_index(drop=summary.index.names == [None])
        measures = [name for name in rows if f"{name}_ci" in rows]
        if "method" not in rows or not measures:
            raise InputError("This table has no methods with intervals. Give summarise(runs).")
        check_choice("measure", measure, measures)
        setting = _settings(rows, by)
        if pd.concat([rows["method"], setting], axis=1).duplicated().any():
            raise InputError(
                f"A method has several rows for one {setting.name}. Keep one of them, or name the "
                f"columns that tell them apart with by=, from {listed(rows.columns)}."
            )

        def spread(values: Any) -> pd.DataFrame:
            cells = pd.DataFrame({"method": rows["method"], "at": setting, "value": values})
            table = cells.pivot(index="method", columns="at", values="value")
            in_order = table.reindex(index=rows["method"].unique(), columns=setting.unique())
            return in_order.rename_axis(columns=setting.name)

        flags = rows.reindex(columns=["stable", "too_short", "gap"])
        return cls(
            spread(rows[measure]),
            spread(rows[f"{measure}_ci"]),
            spread(flags["stable"]).eq(False),
            spread(flags["too_short"]).eq(True),
            spread(flags["gap"]),
        )


def title_of(column: Any) -> str:
    """Return "Worst wait (s)" for max_wait."""
    words = re.sub("^max_", "worst ", str(column)).replace("_", " ")
    unit = " (s)" if re.fullmatch(r"(max|mean)_wait|p9[59]|wait\[.*\]", str(column)) else ""
    return words[:1].upper() + words[1:] + unit


def _settings(rows: pd.DataFrame, by: str | Sequence[str] | None) -> pd.Series:
    """Return each row's setting: a number if one column of numbers holds it, and else text."""
    if by is None:
        present = [name for name in ("team", "load") if name in rows]
        by = [name for name in present if rows[name].nunique() > 1] or present[-1:]
    names = [by] if isinstance(by, str) else list(by)
    for name in names:
        check_choice("column", name, map(str, rows.columns))
    if len(names) == 1 and rows[names[0]].dtype.kind in "if":
        return rows[names[0]]
    labels = [", ".join(map(str, values)) for values in rows[names].to_numpy(object)]
    return pd.Series(labels, rows.index, name=", ".join(names) or "setting")


def latex_table(
    summary: pd.DataFrame,
    measure: str = "max_relative_wait",
    by: str | Sequence[str] | None = None,
) -> str:
    """Return a LaTeX `tabular` of mean ± half the 95% interval. It needs no package.

    Parameters
    ----------
    summary : DataFrame
        What `summarise` returned, or an experiment's results.csv. Each method gets a row.
    measure : str
        A column that has an interval. The table is in its unit: seconds for mean_wait.
    by : str or list of str, optional
        The columns whose values head the table's own; by default team, load, or both.

    Returns
    -------
    str
        An unstable method's cell says so. A dagger marks runs too short for the queues to settle.
        A lower bound is rounded down, and followed by its gap.
    """
    grid = Grid.of(summary, measure, by)
    rows = pd.DataFrame({setting: _column(grid, setting) for setting in grid.mean})
    title = f"{title_of(measure)}, by {grid.mean.columns.name}"
    lines = [
        rf"\begin{{tabular}}{{@{{}}l{'c' * rows.shape[1]}@{{}}}}",
        r"\hline",
        _row(["", rf"\multicolumn{{{rows.shape[1]}}}{{c}}{{{_escaped(title)}}}"]),
        _row(["Method", *map(_escaped, rows)]),
        r"\hline",
    ]
    for method, cells in zip(grid.mean.index, rows.to_numpy(), strict=True):
        if is_bound(method) and grid.mean.loc[method].isna().all():  # it bounds another measure
            continue
        lines += [r"\hline"] if is_bound(method) else []
        lines.append(_row([_escaped(method), *cells]))
        if (gaps := grid.gap.loc[method]).notna().any():
            shown = [_escaped(f"{gap:.1%}") if np.isfinite(gap) else "--" for gap in gaps]
            lines.append(_row([r"\quad gap", *shown]))
    across = rf"\multicolumn{{{rows.shape[1] + 1}}}{{@{{}}l}}"
    lines += [
        r"\hline",
        *(_row([rf"{across}{{\footnotesize {note}}}"]) for note in _notes(summary, grid)),
    ]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _notes(summary: pd.DataFrame, grid: Grid) -> list[str]:
    sizes = summary.reindex(columns=["runs", "tasks"]).dropna().drop_duplicates().to_numpy()
    over = f", over {sizes[0, 0]:,.0f} runs of {sizes[0, 1]:,.0f} tasks" if len(sizes) == 1 else ""
    notes = [rf"Means $\pm$ half the 95\% interval{over}."]
    if any(str(method).endswith(TUNED) for method in grid.mean.index):
        notes.append("Rivals were tuned towards a cap on workload, which some may exceed.")
    elif "effort" in summary:
        notes.append("Rivals were not tuned.")
    if grid.gap.where(grid.mean.notna()).notna().any(axis=None):
        notes.append("The gap is to the best policy found, here or in the bound's search.")
    if (grid.too_short & ~grid.unstable).any(axis=None):
        notes.append(r"$^\dagger$The runs were too short for the queues to settle.")
    return notes


def is_bound(method: Any) -> bool:
    """Return whether a row holds a lower bound, which is exact and has no interval."""
    return str(method).startswith(BOUND)


def _column(grid: Grid, setting: Any) -> list[str]:
    """Format a column with as many decimals as give its least mean three digits."""
    means = grid.mean[setting]
    least = means[means > 0].min()
    decimals = max(0, 2 - int(np.floor(np.log10(least)))) if np.isfinite(least) else 0
    cells = []
    for method, mean, ci, unstable, too_short in zip(
        means.index,
        means,
        grid.ci[setting],
        grid.unstable[setting],
        grid.too_short[setting],
        strict=True,
    ):
        if unstable or not np.isfinite(mean):
            cells.append("unstable" if unstable else "--")
        elif is_bound(method):
            below = np.floor(mean * 10**decimals) / 10**decimals
            cells.append(rf"${below:.{decimals}f} \phantom{{{{}} \pm {0:.{decimals}f}}}$")
        else:
            interval = rf" \pm {ci:.{decimals}f}" if np.isfinite(ci) else ""
            dagger = r"\rlap{$^\dagger$}" if too_short else ""
            cells.append(f"${mean:.{decimals}f}{interval}${dagger}")
    return cells


def _row(cells: Any) -> str:
    return " & ".join(cells) + r" \\"


def _escaped(label: Any) -> str:
    return str(label).translate(str.maketrans(ESCAPES))

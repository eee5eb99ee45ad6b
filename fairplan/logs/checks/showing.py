"""A reading in words that the user can hold against their own file."""

import pandas as pd

from fairplan.tables.labels import each_distinct
from fairplan.tables.log_values import Values
from fairplan.tables.row_tally import Tally
from fairplan.tables.sheets import cell_text

MOST_STATUSES = 30


def example_rows(tasks: pd.DataFrame, tally: Tally) -> list[str]:
    """Return the first, the middle and the last task, each under its place in the file."""
    rows, sentences = tally.kept.index[tally.kept], []
    has_clock = (tasks["arrival"] > tasks["arrival"].dt.normalize()).any()
    form = " at %Y-%m-%d %H:%M:%S" if has_clock else " on %Y-%m-%d"
    for position in dict.fromkeys([0, len(tasks) // 2, len(tasks) - 1]):
        task = tasks.iloc[position]
        began, wait = task.get("start", task["arrival"]), task.get("wait")
        when = began.strftime(form) if pd.notna(began) else ""
        waited = f", after a wait of {wait:,.0f} s," if pd.notna(wait) else ""
        sentences.append(
            f"In {tally.place(rows[position])}, '{task['worker']}' took '{task['task_type']}'"
            f"{when}{waited} for {round(task['duration'], 1):,g} s."
        )
    return sentences


def status_lines(values: Values, tally: Tally) -> list[str]:
    """Return each status or event, the commonest first, with what its rows were taken for."""
    if not (columns := values.columns.get("event") or values.columns.get("outcome")):
        return ["Found no column of statuses."]
    statuses = each_distinct(columns[0], cell_text)
    counts, fates = statuses.value_counts(), tally.fates()
    lines = [f"Statuses in '{columns[0].name}':"]
    for status in counts.index[:MOST_STATUSES]:
        own = fates[statuses == status].value_counts()
        taken_for = ", ".join(f"{fate} {rows:,}" for fate, rows in own.items() if rows)
        lines.append(f"  {status!r}: {taken_for}")
    rest = len(counts) - MOST_STATUSES
    return [*lines, f"  and {rest:,} more"] if rest > 0 else lines

"""A review's tables, written out."""

import pandas as pd

from fairplan.advice.review.changes import DEMAND
from fairplan.advice.review.effects import NOTICEABLE, SHOWN, Effect
from fairplan.advice.review.review import Review
from fairplan.wording import FIGURE_TITLES, figure_text, length

SMALL_CHANGE = 0.05  # below it, whole per cents would hide whether it is inside its interval
_FORMS = {
    "arrivals": "{:,}".format,
    "wait": length,
    "gave_up": "{:.1%}".format,
    "service_level": "{:.0%}".format,
}
_TITLES = {"wait": "mean wait", "gave_up": "gave up", "service_level": "in time"}


def types_table(review: Review) -> pd.DataFrame:
    """Return the recorded figures by type: common types first, the longest wait on top."""
    types = review.happened.by_type.sort_values(["common", "wait", "arrivals"], ascending=False)
    names = [name if common else f"{name} (rare)" for name, common in types["common"].items()]
    cells = {
        _TITLES.get(column, column): _written(types[column], column)
        for column in _FORMS
        if types[column].any()
    }
    return pd.DataFrame({"type": names, **cells})


def replayed_types_table(review: Review) -> pd.DataFrame:
    """Return each type's later days, recorded beside replayed, with its fitted head start."""
    types = review.by_type.sort_values("arrivals", ascending=False)
    table = pd.DataFrame({"type": types.index, "arrivals": _written(types["arrivals"], "arrivals")})
    for column in ("wait", "gave_up", "service_level"):
        table[f"{_TITLES[column]}: recorded"] = _written(types[f"recorded_{column}"], column)
        table[f"{_TITLES[column]}: replayed"] = _written(types[column], column)
    table["apparent head start"] = _written(review.head_start[types.index].round(), "wait")
    return table


def effects_table(review: Review, in_full: bool) -> pd.DataFrame:
    """Return the changes, best first, under today's recorded and replayed figures."""
    todays = {"Today, recorded": review.trust.recorded, "Today, replayed": review.trust.replayed}
    shown = [figure for figure in SHOWN if any(getattr(f, figure) for f in todays.values())]
    shown = shown if review.trust.checked else ["spread"]
    rows = [[name, *(figure_text(figure, f) for figure in shown)] for name, f in todays.items()]
    for place, effect in enumerate(review.effects, 1):
        name = effect.name if effect.kind == DEMAND else f"{place}. {effect.name}"
        rows.append([name, *(_change(effect, figure, in_full) for figure in shown)])
    return pd.DataFrame(rows, columns=["later days", *(FIGURE_TITLES[figure] for figure in shown)])


def settings_table(review: Review) -> pd.DataFrame | None:
    """Return the values to type, with the waits that they bring; None unless they are advised."""
    settings, effect = review.settings, review.advised_settings
    if not (settings and effect and effect.waits is not None):
        return None
    router, (first, second) = settings.router, settings.router.ranks
    priority = settings.priority.sort_values(ascending=False, kind="stable")
    name = f"{router.priority} (s)" if router.is_in_seconds else router.priority
    rows = [(name, *row) for row in priority.items()]
    rows += [(router.level, worker, second) for worker in settings.second_level]
    rows += [(router.level, "all other workers", first)] if settings.second_level else []
    rows.append(("among free workers", "all types", settings.among_idle))
    table = pd.DataFrame(rows, columns=["setting", "for", "value"])
    waits = {"wait recorded": review.by_type["recorded_wait"], "replayed": review.by_type["wait"]}
    waits |= {} if effect.if_impatient else {"once set": effect.waits}
    for title, wait in waits.items():
        table[title] = pd.Series(_written(wait.reindex(priority.index), "wait"))
    return table.fillna("").set_index(["setting", "for"])


def staff_csv(review: Review) -> str:
    """Return the staff needed by half hour as CSV: the table that the report sums and draws."""
    return (review.plan.table if review.plan else review.staff).round(2).to_csv(lineterminator="\n")


def _change(effect: Effect, figure: str, in_full: bool) -> str:
    change, margin = effect.relative(figure)
    digits = 1 if abs(change) < SMALL_CHANGE else 0
    after = figure_text(figure, effect.after)
    amount = f"{change:+z.{digits}%} ± {margin:.{digits}%}"
    is_tiny = not getattr(effect.before, figure) >= NOTICEABLE[figure]  # its shares would mislead
    if figure in effect.unsure or (is_tiny and effect.if_impatient):
        return "not known"
    if effect.beyond_chance(figure) < 0 and effect.is_within_error(figure):
        return f"within error\n{amount}" if in_full and not is_tiny else "within error"
    if effect.if_impatient:
        return f"{max(change - margin, -1):+z.0%} to {change + margin:+z.0%}"
    if effect.beyond_chance(figure) and not is_tiny:
        return f"{after}\n{amount}" if in_full else amount
    if is_tiny and (effect.beyond_chance(figure) or not getattr(effect.before, figure)):
        return after
    nothing = "unclear" if effect.kind == DEMAND else "no gain"
    return f"{nothing}\n{amount}" if in_full and not is_tiny else nothing


def _written(values: pd.Series, column: str) -> list[str]:
    return ["–" if pd.isna(value) else _FORMS[column](value) for value in values]

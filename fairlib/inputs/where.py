"""Choose a log's rows by a condition on its columns."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fairlib.errors import InputError
from fairlib.inputs.labels import clean
from fairlib.inputs.remarks import option


def as_condition(where: Any) -> str:
    """Return `where` as an expression; a mapping gives the values to keep in each column."""
    if isinstance(where, Mapping):
        return " and ".join(
            f"`{column}` in {list(kept) if isinstance(kept, list | tuple | set) else [kept]!r}"
            for column, kept in where.items()
        )
    if where is not None and not isinstance(where, str):
        raise InputError(f"where must be text or a dict, not {type(where).__name__}.")
    return where or ""


def matching_rows(condition: str, cells: pd.DataFrame, listing: str) -> pd.Series:
    """Return whether each row meets a condition written as for `DataFrame.query`."""
    typed = pd.DataFrame({name: _typed(column) for name, column in cells.items()}, cells.index)
    try:
        kept = typed.eval(condition, engine="python", local_dict={}, global_dict={})
        if not isinstance(kept, pd.Series) or kept.dtype.kind != "b":
            raise ValueError("it is not true or false for each row")
    except Exception as error:  # pandas passes on whatever the user's expression raises
        raise InputError(
            f"Cannot apply {option('where')} {condition!r}: {error}. Write it like "
            f"\"outcome == 'done' and `wait time` < 60\". {listing}"
        ) from None
    return kept.fillna(False).astype(bool)


def _typed(cells: pd.Series) -> pd.Series:
    """Return numbers if all filled cells are numbers, and clean text otherwise."""
    if cells.dtype.kind in "fiumM":
        return cells
    codes, distinct = pd.factorize(cells)
    texts = pd.Series([clean(text) for text in distinct], dtype="str")
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    if texts.isin(["True", "False"]).all():
        numbers = texts == "True"
    values = numbers if (numbers.notna() | (texts == "")).all() else texts
    return values.take(codes).set_axis(cells.index)

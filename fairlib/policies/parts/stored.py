"""The pieces of which stored files are made: labels, tables, a team and a check."""

import base64
import io
from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError
from fairlib.tables import Floats
from fairlib.team import Team

Fields = dict[str, Any]

LARGEST = 1e50  # for a policy's numbers, so that no product of a few overflows


def is_modest(numbers: Any) -> bool:
    """Return whether all are numbers with which a rule can calculate."""
    return max(float(np.max(numbers, initial=0)), -float(np.min(numbers, initial=0))) < LARGEST


def plain(value: Any) -> Any:
    """Refuse a label that JSON would not give back as it was, such as a tuple."""
    if isinstance(value, dict):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, list):
        return [plain(part) for part in value]
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if not isinstance(value, str | int | float | None):
        raise InputError(f"The label {value!r} cannot be saved. Use text or numbers as labels.")
    return value


def labels(index: pd.Index) -> list[Any]:
    """Return an axis's labels."""
    return plain(index.tolist())


def rows(table: Floats) -> list[list[float | None]]:
    """Return a table with None for NaN."""
    return [[None if value != value else value for value in row] for row in table.tolist()]


def team_fields(team: Team) -> Fields:
    """Return the fields of a team, which every policy made for one has too."""
    return {
        "workers": labels(team.workers),
        "types": labels(team.types),
        "arrival_rate": team.rates.tolist(),
        "mean_service": rows(team.means),
        "scv": rows(team.scvs),
    }


def team_from(fields: Fields) -> Team:
    """Read what `team_fields` wrote."""
    means = pd.DataFrame(fields["mean_service"], fields["workers"], fields["types"])
    return Team(means, fields["arrival_rate"], fields["scv"])


def check_fields(check: pd.DataFrame | None) -> Fields:
    """Return the field of a tuning's check, if there is one."""
    if check is None:
        return {}
    return {"check": check.astype(object).where(check.notna(), None).to_dict("tight")}


def check_from(fields: Fields) -> pd.DataFrame | None:
    """Read what `check_fields` wrote."""
    return pd.DataFrame.from_dict(fields["check"], "tight") if "check" in fields else None


def setting_field(setting: Any) -> Any:
    """Return a setting that is given by label, as a labelled table, or as plain rows."""
    if isinstance(setting, pd.DataFrame):
        axes = {"workers": labels(setting.index), "types": labels(setting.columns)}
        return axes | {"rows": rows(setting.to_numpy(float, na_value=np.nan))}
    if hasattr(setting, "items"):
        return {"by_label": plain([list(pair) for pair in setting.items()])}
    return rows(np.array(setting, float)) if np.ndim(setting) == 2 else plain(setting)


def setting_from(field: Any) -> Any:
    """Read what `setting_field` wrote."""
    if not isinstance(field, dict):
        return field
    if "by_label" in field:
        return dict(field["by_label"])
    return pd.DataFrame(field["rows"], field["workers"], field["types"], float)


def array_field(array: np.ndarray) -> str:
    """Return an array of any shape and type, as a .npy file in base64."""
    np.save(content := io.BytesIO(), array, allow_pickle=False)
    return base64.b64encode(content.getvalue()).decode()


def array_from(field: str) -> np.ndarray:
    """Read what `array_field` wrote."""
    return np.lib.format.read_array(io.BytesIO(base64.b64decode(field)), allow_pickle=False)

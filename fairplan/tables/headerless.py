"""Give column names to a file whose first row is already a task."""

import re

_STAMP = re.compile(r"\d+[-/.]\d+[-/.]\d+[ T]\d\d?:\d\d")
_DISPOSITIONS = {"ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION"}
_CHANNELS = "channel dstchannel lastapp lastdata"
_END = "duration billsec disposition amaflags"
# Asterisk's Master.csv by cdr_csv and by cdr_custom, and the table that FreePBX exports.
_CALL_RECORDS = (
    f"accountcode src dst dcontext clid {_CHANNELS} start answer end {_END}".split(),
    f"clid src dst dcontext {_CHANNELS} start answer end {_END} accountcode uniqueid".split(),
    f"calldate clid src dst dcontext {_CHANNELS} {_END} accountcode uniqueid".split(),
)


def missing_names(rows: list[list[str]]) -> list[str]:
    """Return names if some column has a timestamp in every row, the first too; or else none."""
    rows = [row for row in rows if any(row)]
    if not any(all(map(_STAMP.match, column)) for column in zip(*rows, strict=False)):
        return []
    numbered = [f"column {n + 1}" for n in range(max(map(len, rows)))]
    for names in _CALL_RECORDS:
        if dict(zip(names, rows[0], strict=False)).get("disposition") in _DISPOSITIONS:
            return [*names[: len(numbered)], *numbered[len(names) :]]
    return numbered if len(rows) > 1 else []

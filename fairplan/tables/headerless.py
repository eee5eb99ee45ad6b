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
    """Return names if a call's disposition or a timestamp stands where a heading would."""
    rows = [row for row in rows if any(row)]
    numbered = [f"column {n + 1}" for n in range(max(map(len, rows), default=0))]
    for names in _CALL_RECORDS:
        cells = (dict(zip(names, row, strict=False)).get("disposition") for row in rows)
        if next(filter(None, cells), "") in _DISPOSITIONS:
            return [*names[: len(numbered)], *numbered[len(names) :]]
    is_timed = any(all(map(_STAMP.match, column)) for column in zip(*rows, strict=False))
    return numbered if is_timed and len(rows) > 1 else []

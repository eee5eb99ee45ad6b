"""Read a work log or a table of service times, and estimate a team from it."""

from fairlib.inputs.estimate import Estimate
from fairlib.inputs.example import example_log, example_team
from fairlib.inputs.log import Log
from fairlib.inputs.log_reader import read_log
from fairlib.inputs.table_reader import read_table

__all__ = ["Estimate", "Log", "example_log", "example_team", "read_log", "read_table"]

"""The steps of notebooks/24_your_experiment.ipynb: read its parameters, run, and write."""

from fairlib.batch.experiment.inputs import (
    at_loads,
    read_methods,
    read_policy,
    read_team,
    refuse_unknown_parameters,
)
from fairlib.batch.experiment.outputs import check_folder, write
from fairlib.batch.experiment.runs import measure_of, run

__all__ = [
    "at_loads",
    "check_folder",
    "measure_of",
    "read_methods",
    "read_policy",
    "read_team",
    "refuse_unknown_parameters",
    "run",
    "write",
]

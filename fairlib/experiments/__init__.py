"""The paper's teams, figures and arguments, as data and functions for the notebooks."""

from fairlib.experiments.claims import remarks
from fairlib.experiments.classic import CLASSIC, classic_team
from fairlib.experiments.dispatch import against_sim_f, choice_map
from fairlib.experiments.examples import example_1, split_type, subset_loads, toy_team, toy_waits
from fairlib.experiments.figures import (
    FIGURES,
    Scale,
    figure_table,
    over_draws,
    panel,
    reference,
    reference_teams,
)
from fairlib.experiments.league import kind_of, league, league_teams
from fairlib.experiments.rankings import head_to_head, standings
from fairlib.experiments.replication import compare, published, rule_effects
from fairlib.experiments.searches import local_optima, worst_team, worst_workload_optimum
from fairlib.experiments.summaries import latex_table
from fairlib.paper_team import measured_durations, new_types, new_workers

__all__ = [
    "CLASSIC",
    "FIGURES",
    "Scale",
    "against_sim_f",
    "choice_map",
    "classic_team",
    "compare",
    "example_1",
    "figure_table",
    "head_to_head",
    "kind_of",
    "latex_table",
    "league",
    "league_teams",
    "local_optima",
    "measured_durations",
    "new_types",
    "new_workers",
    "over_draws",
    "panel",
    "published",
    "reference",
    "reference_teams",
    "remarks",
    "rule_effects",
    "split_type",
    "standings",
    "subset_loads",
    "toy_team",
    "toy_waits",
    "worst_team",
    "worst_workload_optimum",
]

"""Every method in every setting, each beside ours of its own kind, and beside the bound."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairlib.bounds.solve import solve_dispatch
from fairlib.compiling import hash_source
from fairlib.errors import check_choice
from fairlib.experiments.classic import CLASSIC, classic_team
from fairlib.experiments.figures import Scale, reference_teams
from fairlib.experiments.rankings import MEASURES, ON_ARRIVAL, OURS, PEERS, SHARED_LINES
from fairlib.experiments.rankings import standings as standings  # released at this path
from fairlib.experiments.teams import random_team
from fairlib.policies.catalogue import METHODS, method_names
from fairlib.policies.catalogue import RIVALS as RIVALS  # released at this path
from fairlib.policies.paper import Routed
from fairlib.progress import progress_bar
from fairlib.simulation.execution import run_cache
from fairlib.simulation.results.comparison import summarise
from fairlib.solvers.workload import least_workload
from fairlib.team import Team
from fairlib.tuning.tune import tune

TUNED = ", tuned"
# The other rivals have no numbers to tune.
TUNED_RIVALS = (
    "Shortest queue",
    "Shortest expected delay",
    "MinDrift",
    "Never queue",
    "Generalised c-mu",
    "MaxWeight",
    "Queue-and-idleness ratio",
    "Weight-based routing",
)
TUNINGS: dict[str, dict[str, Any]] = {
    "Index policy": {},
    "Priced policy": {"priced": True},
    "Holding line": {"line": True},
} | {name + TUNED: {"rival": name} for name in TUNED_RIVALS}
TABLE_POLICY = "Table policy"
OUR_METHODS = (*PEERS.values(), "Index policy", TABLE_POLICY)
CLASSIC_POOL, CLASSIC_TASKS_A_DAY = 3, 100_000
_SEARCHES = ("solvers", "tuning", "bounds", "experiments")


def league_teams() -> dict[str, Team]:
    """Return the paper's 21 settings, three generated teams, and the five classic systems."""
    teams = reference_teams()
    for workers, types, load in [(12, 4, 0.6), (24, 6, 0.85), (50, 10, 0.85)]:
        name = f"generated {workers} × {types}, least workload {load}"
        teams[name] = random_team(workers, types, workload=load)
    for system in CLASSIC:
        team = classic_team(system, pool=CLASSIC_POOL)
        # Slowing time changes no relative wait, and makes a day as much work as the paper's.
        slower = team.tasks_per_day / CLASSIC_TASKS_A_DAY
        name = f"classic {system}, pools of {CLASSIC_POOL}"
        teams[name] = Team(team.mean_service * slower, team.arrival_rate / slower)
    return teams


def kind_of(method: str) -> str:
    """Return whether a named method assigns "on arrival" or keeps "shared lines"."""
    lines = (*method_names(line=True), "Holding line")
    return SHARED_LINES if method.removesuffix(TUNED) in lines else ON_ARRIVAL


def source_of(method: str) -> str:
    """Return whose a named method is: "paper", "ours", "rival", or else the user's "own"."""
    name = method.removesuffix(TUNED)
    if name in OUR_METHODS:
        return "ours"
    if name in METHODS:
        return "paper"
    return "rival" if name in method_names() else "own"


def league(
    settings: Iterable[str], scale: Scale, effort: float = 1.0, time_limit: float = 120
) -> pd.DataFrame:
    """Tune, bound and simulate every method in some settings.

    Parameters
    ----------
    settings : list of str
        Names from `league_teams`; all of them if it is empty.
    scale : Scale
        With a cache, a second call resumes after the last tuning or bound that had ended.
    effort, time_limit : float
        For every `tune` and, in seconds, for `solve_dispatch`. The generated teams are too large
        for a bound.

    Returns
    -------
    DataFrame
        A row per setting and method, with its kind and source, and `summarise`'s columns against
        the priced policy or the fair line. `beats_ours_on` names the measures on which it beats
        that beyond chance. `over_peer` is its worst wait over that of `peer`: ours of its kind
        that is `tuned` if it is, and untuned if it is not.
        On arrival, `bound` is the least worst relative wait at its workload, and `over_bound` its
        own over that. `fell_back` marks a tuning that returned one of the paper's methods.
        "Table policy" is whatever `solve_dispatch` returned, and is not always a table.
    """
    teams = league_teams()
    names = [check_choice("setting", name, teams) for name in settings] or list(teams)
    settings_of = {name: _Setting(name, teams[name], scale) for name in names}
    pieces = [piece for each in settings_of.values() for piece in each.pieces(effort, time_limit)]
    found = []
    with warnings.catch_warnings(), progress_bar(len(pieces), "Methods", None) as bar:
        # An unstable run, a tuning that falls short and a weak bound are findings of the table.
        warnings.filterwarnings("ignore", category=UserWarning)
        for piece in pieces:
            found.append(piece())
            bar.update()
    runs = pd.concat(found, ignore_index=True)
    groups = runs.groupby([runs["setting"], runs["method"].map(kind_of)], sort=False)
    return pd.concat([_ranked(name, kind, own) for (name, kind), own in groups], ignore_index=True)


@dataclass(frozen=True)
class _Setting:
    """The work on one team, in pieces that each return the runs of some methods."""

    name: str
    team: Team
    scale: Scale

    def pieces(self, effort: float, time_limit: float) -> list[Callable[[], pd.DataFrame]]:
        work = [partial(self._saved, self.named)]
        work += [partial(self._saved, self.tuned, method, effort) for method in TUNINGS]
        if not self.name.startswith("generated"):
            work.append(partial(self._saved, self.bounded, time_limit))
        return list(work)

    def named(self) -> pd.DataFrame:
        return self.scale.runs_of(self.team, method_names()).assign(fell_back=False)

    def tuned(self, method: str, effort: float) -> pd.DataFrame:
        policy = tune(self.team, None, self.scale.seed, effort=effort, **TUNINGS[method])
        runs = self.scale.runs_of(self.team, {method: policy})
        return runs.assign(fell_back=isinstance(policy, Routed))

    def bounded(self, time_limit: float) -> pd.DataFrame:
        usual = self.scale.sweep(self.team, "SIM-F(PS)")["max_workload"].item()
        cap = max(usual, least_workload(self.team))
        best = solve_dispatch(self.team, cap, time_limit=time_limit, seed=self.scale.seed)
        runs = self.scale.runs_of(self.team, {TABLE_POLICY: best.policy})
        line = {"cap": best.cap, "bound": best.lower_bound, "cap_price": best.cap_price}
        return runs.assign(fell_back=isinstance(best.policy, Routed), **line)

    def _saved(self, compute: Callable[..., pd.DataFrame], *options: Any) -> pd.DataFrame:
        scale = self.scale
        asked = self.name, compute.__name__, options, scale.days, scale.runs, scale.seed
        key = run_cache.key_of((asked, _source_of_searches()))
        columns = run_cache.recall(Path(scale.cache), key) if scale.cache else None
        if columns is None:
            runs = compute(*options).assign(team=0)
            columns = {name: np.array(runs[name].tolist()) for name in runs}
            if scale.cache:
                run_cache.store(Path(scale.cache), key, columns)
        return pd.DataFrame(columns).assign(setting=self.name)


def _source_of_searches() -> list[str]:
    package = Path(__file__).parents[1]
    return [hash_source(str(f)) for part in _SEARCHES for f in sorted(package.glob(f"{part}/*.py"))]


def _ranked(setting: str, kind: str, runs: pd.DataFrame) -> pd.DataFrame:
    table = summarise(runs, against=OURS[kind])
    methods = table["method"]
    is_tuned = methods.isin([*TUNINGS, TABLE_POLICY])
    to_tuned, to_untuned = (summarise(runs, against=PEERS[kind, tuned]) for tuned in (True, False))
    to_peer = to_tuned.where(is_tuned, to_untuned, axis=0)
    wins = pd.DataFrame(
        {
            word: table["stable"] & (table[f"{name}_ratio"] + table[f"{name}_ratio_ci"] < 1)
            for name, word in MEASURES.items()
        }
    )
    proof = runs.reindex(columns=["cap", "bound", "cap_price"]).max()
    bound = (proof["bound"] - proof["cap_price"] * (table["max_workload"] - proof["cap"])).clip(0)
    columns = [f"{name}{part}" for name in MEASURES for part in ("", "_ci", "_ratio", "_ratio_ci")]
    names = {"setting": setting, "kind": kind, "method": methods}
    return (
        pd.DataFrame(names | {"source": methods.map(source_of)})
        .join(table[[*columns, "mean_wait", "stable"]])
        .assign(
            bound=bound,
            over_bound=table["max_relative_wait"] / bound.where(bound > 0),
            beats_ours_on=[", ".join(wins.columns[row]) for row in wins.to_numpy()],
            fell_back=methods.map(runs.groupby("method")["fell_back"].any()),
            tuned=is_tuned,
            peer=[PEERS[kind, tuned] for tuned in is_tuned],
            over_peer=to_peer["max_relative_wait_ratio"],
            over_peer_ci=to_peer["max_relative_wait_ratio_ci"],
        )
    )

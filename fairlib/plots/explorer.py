"""The explorer: change the paper's team and see what follows."""

import html
import time
import warnings
from collections.abc import Iterator

import ipywidgets as widgets
import pandas as pd
import plotly.graph_objects as go

from fairlib.bounds.solve import solve_dispatch
from fairlib.errors import InputError, UnstableWarning
from fairlib.paper_team import measured_durations, with_kappa
from fairlib.plots.graphs import graph
from fairlib.plots.style import TITLES
from fairlib.plots.widgets import Live, slider
from fairlib.policies.catalogue import LINES, METHODS, RIVALS
from fairlib.policies.paper import PLANNED_METHODS, Routed
from fairlib.queueing import Plan
from fairlib.simulation.simulate import simulate, summarise, sweep
from fairlib.solvers.wait import solve_wait
from fairlib.solvers.workload import balance, bottleneck
from fairlib.team import SECONDS_PER_DAY, Team

SOLVER_SECONDS, SIMULATED_TASKS, RUNS = 0.25, 60_000, 4
BOUND_SECONDS = 8
OFFERED = METHODS + RIVALS + LINES
TICKED = ("SIM(PS)", "SIM-F(PS)", "GTW", "Generalised c-mu", "Fair line")
METHOD_COLUMNS = "repeat(auto-fill, 200px)"
SHORT = {"layout": {"width": "160px"}, "style": {"description_width": "55px"}}


class Explorer(Live):
    """Controls for load, κ, shares, duty and qualifications, above routing and simulation.

    Parameters
    ----------
    tasks_per_day : int
        The load to start from, per 24 hours.
    seed : int
    """

    def __init__(self, tasks_per_day: int = 120_000, seed: int = 0) -> None:
        self.durations, self.seed = measured_durations(), seed
        qualified = self.durations <= self.durations.median()
        self.load = slider("Tasks per day", tasks_per_day, 10_000, 250_000, 5_000)
        self.kappa = widgets.Dropdown(options=["measured", 1, 2, 3, 4, 5], description="κ", **SHORT)
        self.program = widgets.Dropdown(options=["PS", "PT"], description="Routing", **SHORT)
        self.shares = {name: slider(name, 25, 0, 100, 5) for name in self.durations.columns}
        self.on_duty = {name: _box(row.any(), name) for name, row in qualified.iterrows()}
        self.qualified = {pair: _box(able) for pair, able in qualified.stack().items()}
        self.methods = {name: _box(name in TICKED, name) for name in OFFERED}
        self.bound = _box(False, "Bound every policy that assigns on arrival (10 to 20 s)")
        grid = [widgets.Label(title) for title in ("On duty", *self.shares)]
        for worker, box in self.on_duty.items():
            grid += [box, *(self.qualified[worker, name] for name in self.shares)]
        methods = widgets.GridBox([*self.methods.values()], layout=_columns(METHOD_COLUMNS))
        # Folded, the controls leave room for the picture on a laptop's screen.
        folds = {
            "Weight of each type in demand": widgets.VBox([*self.shares.values()]),
            "Duty and skills": widgets.GridBox(
                grid, layout=_columns("80px 90px 105px 115px 130px")
            ),
            "Methods to simulate": widgets.VBox([methods, self.bound]),
        }
        first = widgets.Box([self.load, self.kappa, self.program], layout={"flex_flow": "row wrap"})
        panel = widgets.VBox([first, widgets.Accordion([*folds.values()], titles=[*folds])])
        groups = self.shares, self.on_duty, self.qualified, self.methods
        controls = [self.load, self.kappa, self.program, self.bound]
        controls += [control for group in groups for control in group.values()]
        # Compile every method now, so that ticking one later is as quick as any other change.
        sweep(Team([[1.0]], [0.5]), OFFERED, 0.01, 1)
        solve_wait(Team([[1.0, 2.0]], [0.1, 0.1]))
        super().__init__(panel, controls, self._view)

    def _working(self) -> str:
        return f"Working on {self._setting()}…"

    def _setting(self) -> str:
        kappa = "measured means" if self.kappa.value == "measured" else f"κ = {self.kappa.value}"
        return f"{self.load.value:,} tasks a day, with {kappa}"

    def team(self) -> Team:
        """Build the team that the controls describe."""
        able = pd.Series({pair: box.value for pair, box in self.qualified.items()}).unstack()
        present = [name for name, box in self.on_duty.items() if box.value]
        means = self.durations.where(able).loc[present].dropna(how="all")
        weights = pd.Series({name: control.value for name, control in self.shares.items()})
        weights = weights[weights > 0]
        if weights.empty or means.empty:
            raise InputError("Put a qualified worker on duty, and give some type a weight above 0.")
        if self.kappa.value != "measured":
            means = with_kappa(means, self.kappa.value, means.mean(axis=1))
        rates = weights / weights.sum() * self.load.value / SECONDS_PER_DAY
        return Team(means[weights.index], rates)

    def _view(self) -> Iterator[go.Figure | str]:
        team = self.team()
        tightest = bottleneck(team)
        if tightest.workload >= 1:
            yield graph(team, tightest)  # the solver below then raises the explanation
        chosen = [name for name, box in self.methods.items() if box.value]
        plans = {"PS": balance(team, time.monotonic() + SOLVER_SECONDS / 2)}
        programs = [PLANNED_METHODS[name][0] for name in chosen if name in PLANNED_METHODS]
        if "PT" in (self.program.value, *programs):
            plans["PT"] = solve_wait(team, time_limit=SOLVER_SECONDS)
        plan = plans[self.program.value]
        yield f"<p><b>{self.program.value}'s routing at {self._setting()}.</b></p>"
        yield graph(plan, tightest)
        yield f"<p>{html.escape(repr(plan))}.<br>{html.escape(repr(tightest))} (diamonds).</p>"
        if chosen:
            yield self._simulated(team, chosen, plans)
        if self.bound.value:
            yield self._bounded(team, plans["PS"])

    def _bounded(self, team: Team, balanced: Plan) -> str:
        sim_f = simulate(team, Routed(balanced, free_first=True), runs=2, seed=self.seed)
        cap = min(max(sim_f.max_workload, balanced.max_workload), 1)
        best = solve_dispatch(team, cap, time_limit=BOUND_SECONDS, seed=self.seed, progress=False)
        loose = "" if best.exact else " The bound is loose, since speeds differ by type: try κ = 1."
        where = f"At {self._setting()}, and within SIM-F(PS)'s workload"
        return f"<p>{where}. {html.escape(repr(best))}.{loose}</p>"

    def _simulated(self, team: Team, chosen: list[str], plans: dict[str, Plan]) -> str:
        methods = {name: _method(name, plans) for name in chosen}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnstableWarning)  # the table has a column for it
            runs = sweep(team, methods, SIMULATED_TASKS / team.tasks_per_day, RUNS, self.seed)
        table = summarise(runs).set_index("method").rename_axis(None)
        shown = {
            title: table[name].map("{:.3f}".format) + table[f"{name}_ci"].map(" ± {:.3f}".format)
            for name, title in TITLES.items()
        }
        size = f"{RUNS} runs of {SIMULATED_TASKS:,} tasks"
        caption = f"<p>Simulated, {size} at {self._setting()}. The ± is a 95% interval.</p>"
        return caption + pd.DataFrame(shown | {"Stable": table["stable"]}).to_html()


def _method(name: str, plans: dict[str, Plan]) -> Routed | str:
    """Hand a method the plan solved against the clock, so that it does not solve its own."""
    if name not in PLANNED_METHODS:
        return name
    program, free_first = PLANNED_METHODS[name]
    return Routed(plans[program], free_first)


def _columns(widths: str) -> dict[str, str]:
    return {"grid_template_columns": widths}


def _box(ticked: bool, label: str = "") -> widgets.Checkbox:
    return widgets.Checkbox(bool(ticked), description=label, indent=False, layout={"width": "auto"})

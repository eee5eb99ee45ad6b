"""Advice keeps to what a router has, and to what the replay can vouch for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fairlib as fl
from benchmarks.advice import true_figures
from fairplan.advice.review import review as reviewing
from fairplan.advice.review import router_settings
from fairplan.advice.review.effects import Effect
from fairplan.advice.review.router_settings import Settings, best_settings, understated
from fairplan.advice.review.routers import ROUTERS
from fairplan.estimation.task_totals import WAIT
from fairplan.examples.centre import Centre
from fairplan.replays.fitted_log import fit_log
from fairplan.replays.tally import Figures, Tally


@pytest.fixture(scope="module")
def fitted(centre):
    return fit_log(centre, None, within=20, seed=0, progress=False)


@pytest.fixture(scope="module")
def for_asterisk(centre):
    return fl.advise(centre, router="asterisk")


def test_asterisk_gets_strict_weights_that_gain_in_the_centre_itself(for_asterisk, tmp_path, said):
    advice = for_asterisk
    advice.write(tmp_path)
    rows = pd.read_csv(tmp_path / "router-settings.csv")
    weights = rows.query("setting == 'weight'").set_index("for")["value"].astype(int)
    before, after = (
        true_figures(Centre(300, 20, head_start), days=30)["worst_wait"]
        for head_start in ({"sales": 90}, (86_400 * weights).to_dict())
    )
    change, margin = advice.review.advised_settings.relative("worst_wait")
    assert after / before - 1 == pytest.approx(change, abs=margin)
    assert "set Asterisk" in repr(advice)
    assert "ringinuse=no" in repr(advice)
    assert "Least busy" not in said(advice)
    assert not advice.review.effect("Fair line").action


def test_each_router_gets_only_its_own_units(fitted):
    genesys, amazon = (best_settings(fitted, {}, ROUTERS[n]) for n in ("genesys", "amazon-connect"))
    assert genesys.head_start.tolist() == (60 * genesys.priority).tolist()
    assert (genesys.head_start - amazon.priority).abs().max() <= 30 + 2.5
    assert genesys.priority.any()
    assert amazon.second_level == ()


def test_an_unknown_router_is_refused(centre):
    with pytest.raises(fl.InputError, match="Did you mean 'asterisk'"):
        fl.advise(centre, router="asterix")


@pytest.mark.parametrize(("recorded", "gains"), [(0.107, []), (0.103, ["gave_up"])])
def test_a_gain_must_exceed_the_replays_own_error(recorded, gains):
    before = Figures(60, 30, 0.1, 0.5, 0.1)
    after, margin = before._replace(gave_up=0.094), Figures(*[0.001] * 5)
    effect = Effect("rule", "", "", "", before, after, margin)
    assert replace(effect, recorded=before._replace(gave_up=recorded)).gains == gains


def test_a_type_is_understated_if_it_waited_much_longer_than_replayed(fitted):
    tasks = fitted.recorded.tasks.copy()
    tasks[..., WAIT] *= [19 / 59, 0.9, 2]
    replayed, types = Tally(tasks, fitted.recorded.time), fitted.whole.team.types
    assert understated(fitted.recorded, replayed, types).tolist() == [types[0]]


@pytest.mark.parametrize("router", ["twilio", "asterisk"])
def test_the_search_puts_no_understated_type_last(fitted, router, monkeypatch):
    monkeypatch.setattr(router_settings, "understated", lambda *_: pd.Index(["billing"]))
    settings = best_settings(fitted, {}, ROUTERS[router])
    assert settings.head_start["billing"] == np.median(settings.head_start)
    assert "billing" not in settings.last


def test_settings_are_not_advised_if_the_later_days_show_their_last_type_understated(calls):
    is_late = (calls["Arrived"] >= "2024-01-15") & (calls["Queue"] == "billing")
    wait = calls["Wait (s)"].mask(is_late & calls["Agent"].isna(), calls["Wait (s)"] + 200)
    fitted = fit_log(fl.read_log(calls.assign(**{"Wait (s)": wait})), None, 20, 0, False)
    settings = Settings(pd.Series({"billing": 0, "repairs": 255, "sales": 160}))
    effect = reviewing._effect_of_settings(settings, fitted, None)
    assert effect.beyond_chance("worst_wait") < 0
    assert not effect.gains
    assert "'billing' last" in effect.assumes


def test_the_summary_says_why_a_named_router_gets_no_settings(for_asterisk):
    review, settings = for_asterisk.review, for_asterisk.review.advised_settings
    assert not review.why_no_settings
    review = replace(review, effects=(replace(settings, after=settings.before),))
    said = repr(replace(for_asterisk, review=review))
    assert "found for Asterisk are not advised. They bring no sure gain." in said

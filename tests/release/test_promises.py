"""Programs, files and seeds of each release keep working. `record.py` wrote the folders here.

corrected.json lists the seeded numbers that were wrong in a release, each with the reason.
"""

import dataclasses
import functools
import json
from importlib import import_module
from pathlib import Path

import pytest
import record

import fairlib as fl
from fairlib.batch.notebooks import defaults
from fairlib.files import packaged

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
seeded_numbers = functools.cache(record.seeded_numbers)


def promised(release, part):
    return json.loads((release / f"{part}.json").read_text("utf-8"))


def assert_takes_the_same_calls(name, then, now):
    def positional(parameters):
        return [p for p in parameters if p[1].startswith("POSITIONAL")]

    assert positional(now)[: len(positional(then))] == positional(then), name
    assert [p for p in then if p not in now] == [], name
    added = [p for p in now if p not in then]
    assert all(default is not None or "VAR" in kind for _, kind, default in added), name


def test_modules_import(release):
    for name, public in promised(release, "modules").items():
        module = import_module(name)
        assert module.__name__.startswith(("fairlib", "fairplan"))
        assert [held for held in public or [] if not hasattr(module, held)] == [], name


def test_names_keep_their_signatures_and_members(release):
    for name, then in promised(release, "names").items():
        module, attribute = name.split(":")
        thing = getattr(import_module(module), attribute)
        if "value" in then:
            assert record.describe(thing) == then, name
            continue
        assert_takes_the_same_calls(name, then["parameters"], record.parameters(thing))
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member, parameters in then["members"].items():
            assert hasattr(thing, member) or member in fields, f"{name}.{member}"
            if parameters is not None:
                now = record.parameters(getattr(thing, member))
                assert_takes_the_same_calls(f"{name}.{member}", parameters, now)


def test_flags_stay(release):
    for command, then in promised(release, "flags").items():
        now = record.flags(command)
        for flag, (count, default) in then.items():
            assert now[flag][0] == count or (count, now[flag][0]) == (None, "+"), flag
            assert now[flag][1] == default, flag


def test_notebooks_keep_their_parameters(release):
    for name, then in promised(release, "notebooks").items():
        now = defaults(packaged("notebooks") / name)
        assert {key: now.get(key, "missing") for key in then} == then, name


def test_a_seed_gives_the_same_numbers(release):
    now, then = seeded_numbers(), promised(release, "numbers")
    moved = {case for case in then if now[case] != pytest.approx(then[case], rel=1e-9)}
    mended = [c for c in promised(release.parent, "corrected") if release.name in c["wrong in"]]
    assert moved == {case for correction in mended for case in correction["cases"]} & set(then)


def only_the_fields_of(then, now):
    """A later version of a format adds fields, and sums a backlog anew from its tasks."""
    if not isinstance(then, dict):
        return now
    return {name: only_the_fields_of(value, now[name]) for name, value in then.items()}


def test_stored_files_open_whole(release, tmp_path):
    files = list(release.glob("stored/*.json"))
    assert len(files) >= 4
    for stored in files:
        item, again = fl.load(stored, clock=lambda: 0.0), tmp_path / stored.name
        fl.save(item, again)
        assert type(item).__name__ == stored.name.split(".")[0]
        then, now = (json.loads(path.read_bytes()) for path in (stored, again))
        if "Dispatcher" in then["kind"] and then.pop("version") < now.pop("version"):
            now = only_the_fields_of(then, now)
            assert now.pop("backlog", 0) == pytest.approx(then.pop("backlog", 0), rel=1e-12)
        assert now == then, stored.name

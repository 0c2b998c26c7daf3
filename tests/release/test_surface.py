"""What each release offered is still there. `surface.py` wrote the records, on that release's checkout."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))
# Defaults that are spelled anew and mean the same: by default, 1 still marks a lost packet.
RESPELLED = {"dvclib.coding:LossPattern.read": {"positional_or_keyword lost=1": "positional_or_keyword lost=None"}}


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_bytes())


def breaks(old, new):
    """Why a call that fitted the old parameters might not fit the new ones."""
    # A parameter may gain a default, but keeps the one that it had.
    kept = [text if text in old else text.partition("=")[0] for text in new]
    problems = [f"{text} is gone or changed" for text in old if text not in kept]
    positional = [text for text in old if text.startswith("positional")]
    if not problems and kept[: len(positional)] != positional:
        problems.append("the order has changed")
    required = [text for text in new if "=" not in text and not text.startswith("var_")]
    return problems + [f"{text} is new and required" for text in required if text not in old]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["positional a", "positional b=1"], False),
        (["positional a=0", "positional b=1", "keyword c=2"], False),
        (["positional a", "positional b=2"], True),
        (["positional a", "keyword b=1"], True),
        (["positional a", "positional c=0", "positional b=1"], True),
        (["positional a", "positional b=1", "keyword c"], True),
        (["positional x", "positional b=1"], True),
    ],
)
def test_the_comparison_of_parameters_finds_each_kind_of_break(new, broken):
    assert bool(breaks(["positional a", "positional b=1"], new)) == broken


def test_every_module_can_be_imported(released):
    for name in released["modules"]:
        assert import_module(name).__doc__, name


def test_every_name_is_there_and_takes_its_arguments(released):
    now = {}
    for name in released["names"]:
        if "." not in name.partition(":")[2]:
            now |= surface.callables(name, pkgutil.resolve_name(name))
    assert [name for name in released["names"] if name not in now] == []
    problems = {}
    for name, old in released["names"].items():
        if old is not None:
            respelled = [RESPELLED.get(name, {}).get(text, text) for text in old]
            problems[name] = breaks(respelled, now[name])
    assert {name: found for name, found in problems.items() if found} == {}


def test_every_notebook_takes_its_parameters(released):
    now = {notebook.stem: surface.notebook_parameters(notebook) for notebook in surface.notebooks()}
    for chapter, names in released["parameters"].items():
        assert set(names) <= set(now[chapter]), chapter


def test_every_stored_table_has_its_columns(released):
    now = surface.stored_columns()
    for table, header in released["columns"].items():
        assert set(header.split(",")) <= set(now[table].split(",")), table


def test_every_make_target_is_there(released):
    assert set(released["targets"]) <= set(surface.make_targets())

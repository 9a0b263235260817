"""Seeded runs of edits on every example, in every style. Each result is read by the file reader."""

import copy
import difflib
import json
import random
import re
from contextlib import suppress

import pytest

from recipes.files import read_file
from recipes.problems import errors_in
from recipes.reader import inspect_recipe
from stepchord.editor.editing import EditRefused, apply, edits, read
from stepchord.editor.editing.keys import RECIPE, normalized
from stepchord.editor.editing.references import Names
from stepchord.simulator.simulation import simulate
from stepchord.simulator.suite import load_suite
from tests.editor.editing.samples import FILES, NAMES, STYLES, sample

VALUES = (
    *("24E10", "no", "a, b", "${x}", "T#5s", "007", "", " a", "a: b", "a #b", "it's", '"', "- a"),
    *("null", "two\nlines\n", "°C \U0001f34b", "*a", "\\", "\u2028", "1e999", "a b c", "<<", "?"),
    *(0, -1.5, 1e-7, 1e22, True, None, [], {}, ["a", 1], [["a"], []], {"a": {"b, c": [{"d": 1}]}}),
)


def cases(quick):
    return [
        pytest.param(name, style, marks=() if (name, style) in quick else pytest.mark.slow)
        for name in NAMES
        for style in STYLES
    ]


def examples(*quick):
    return [pytest.param(n, marks=() if n in quick else pytest.mark.slow) for n in FILES]


def read_anew(text, suffix, folder):
    (path := folder / f"recipe{suffix}").write_bytes(text.encode())
    content = read_file(path)
    return normalized(content.get("data", content), RECIPE, {})


def paths(data, path=()):
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield (*path, key), data
            yield from paths(value, (*path, key))


def plain_edit(chance, data):
    """Make a random edit to the data, and return it."""
    path, owner = chance.choice(list(paths(data)))
    key, value = path[-1], copy.deepcopy(chance.choice(VALUES))
    match chance.choice(("set", "remove", "add", "shift")), isinstance(owner, list):
        case "remove", _ if len(data) > 1:
            del owner[key]
            return edits.Remove(path)
        case "add", True:
            value = chance.choice((value, copy.deepcopy(owner[key])))
            owner.insert(index := chance.randint(0, len(owner)), value)
            return edits.Insert(path[:-1], value, index)
        case "add", False:
            owner[key := f"k{chance.random()}"] = value
            return edits.Set((*path[:-1], key), value)
        case "shift", True:
            owner.insert(to := chance.randrange(len(owner)), owner.pop(key))
            return edits.Move(path, to)
        case "shift", False if not isinstance(owner[key], list):
            owner[name := f"a, {chance.random()}"] = owner.pop(key)
            return edits.RenameKey(path, name)
    owner[key] = value = False if key == "initial" else value
    return edits.Set(path, value)


def chart_edit(chance, data):
    places = [(key, n) for key in ("steps", "branches") for n in range(len(data.get(key, ())))]
    ways = [("transitions", n) for n in range(len(data.get("transitions", ())))]
    at, (key, index) = chance.choice(places + ways), chance.choice(places)
    return chance.choice(
        (
            edits.AddStep(at),
            edits.AddBranch(at, chance.choice(("selection", "simultaneous"))),
            edits.AddLeg(at),
            edits.LoopBack(at, data[key][index]["name"]),
            edits.AddTransition(at, data[key][index]["name"]),
            *[edits.Delete(chance.choice(places))] * 4,
        )
    )


def changed_lines(before, after):
    lines = difflib.unified_diff(before.splitlines(), after.splitlines(), n=0)
    return [line for line in list(lines)[2:] if line[0] != "@"]


def comments(text):
    return set(re.findall(r"# (?:above|behind) \d+", text))


@pytest.mark.parametrize(
    ("name", "style"), cases({("weigh", style) for style in ("block", "json")})
)
def test_plain_edits_give_exactly_the_data_and_keep_the_rest(name, style, tmp_path):
    chance = random.Random(f"{name} {style}")
    text, suffix = sample(name, style)
    data = read_anew(text, suffix, tmp_path)
    for _ in range(15):
        old = dict(paths(copy.deepcopy(data)))
        edit = plain_edit(chance, data)
        after = apply(text, suffix, edit).text
        assert repr(sorted_keys(read_anew(after, suffix, tmp_path))) == repr(sorted_keys(data))
        assert after.endswith("\n") == text.endswith("\n")
        assert after.count("\r\n") == (after.count("\n") if style == "windows" else 0)
        was = old[edit.path][edit.path[-1]] if edit.path in old else None
        is_leaf = not isinstance(was, dict | list)
        if not isinstance(edit, edits.Remove | edits.Set):
            assert comments(after) == comments(text), edit
        elif is_leaf:
            lost = comments(text) - comments(after)
            assert len(lost) <= isinstance(edit, edits.Remove), edit
            assert not any("above" in each for each in lost), edit
        if is_leaf and len(str(was)) < 20 and not isinstance(edit, edits.Move):
            removed = [line for line in changed_lines(text, after) if line[0] == "-"]
            assert len(removed) <= 3, edit
        text = after


def sorted_keys(data):
    if isinstance(data, dict):
        return {key: sorted_keys(data[key]) for key in sorted(data)}
    return list(map(sorted_keys, data)) if isinstance(data, list) else data


@pytest.mark.parametrize(("name", "style"), cases({("nested", "commented"), ("axle", "own")}))
def test_chart_edits_keep_a_sound_chart_sound(name, style, tmp_path):
    chance = random.Random(f"{name} {style}")
    text, suffix = sample(name, style)
    made = 0
    while made < 15:
        edit = chart_edit(chance, read(text, suffix))
        try:
            edited = apply(text, suffix, edit)
        except EditRefused as refusal:
            assert "cannot be written" not in str(refusal), edit
            continue
        data = read_anew(edited.text, suffix, tmp_path)
        assert data == read(edited.text, suffix)
        assert not errors_in(inspect_recipe(data)[1]), (edit, text)
        assert data[edited.selected[0]][edited.selected[1]]
        if not isinstance(edit, edits.Delete):
            assert comments(edited.text) == comments(text), edit
            assert len(changed_lines(text, edited.text)) <= (16 if style == "own" else 45), edit
        text, made = edited.text, made + 1


@pytest.mark.parametrize("name", ["nested", *examples()])
def test_an_edit_to_a_faulty_recipe_is_made_or_refused(name):
    chance = random.Random(name)
    sound, suffix = sample(name)
    for _ in range(10):
        text, data = sound, copy.deepcopy(read(sound, suffix))
        for _ in range(4):
            text = apply(text, suffix, plain_edit(chance, data)).text
            path, _ = chance.choice(list(paths(data)))
            at = path[: chance.choice((2, 2, 4))]
            others = edits.Rename(at, "new name"), edits.Delete(at), edits.Set((*at, 0, "a"), 1)
            for edit in (chart_edit(chance, read(sound, suffix)), *others):
                try:
                    apply(text, suffix, edit)
                except EditRefused as refusal:
                    assert "cannot be written" not in str(refusal), (edit, text)


@pytest.mark.parametrize("name", ["nested", *examples("tank", "axle")])
def test_deleting_a_new_step_gives_the_text_back(name):
    text, suffix = sample(name)
    for index in range(len(read(text, suffix)["steps"])):
        added = apply(text, suffix, edits.AddStep(("steps", index)))
        assert apply(added.text, suffix, edits.Delete(added.selected)).text == text


RENAMED_BELOW = {
    **dict.fromkeys(("parameters", "formula", "signals", "signal", "ramp", "data"), "variables"),
    **dict.fromkeys(("replies", "events", "prompts", "handlers"), "actions"),
}


def with_names(scenario, names, owner=""):
    """A scenario that uses the new names, and expects nothing."""
    if isinstance(scenario, list):
        return [with_names(each, names, owner) for each in scenario]
    if owner == "after_step":
        name, slash, inner = scenario.partition("/")
        return names.get(("actions" if slash else "steps", name), name) + slash + inner
    if not isinstance(scenario, dict):
        return scenario
    return {
        names.get((RENAMED_BELOW.get(owner), key), key): with_names(value, names, key)
        for key, value in scenario.items()
        if key != "expect"
    }


def commands(name, text, folder, names):
    """How each case of an example's scenario runs, with a text in place of its recipe."""
    for path in FILES[name].parent.glob("*.*"):
        (folder / path.name).write_bytes(path.read_bytes())
    (folder / FILES[name].name).write_text(text, "utf-8")
    scenario = folder / f"{name}.scenario.yaml"
    scenario.write_text(json.dumps(with_names(read_file(scenario), names)))
    suite = load_suite(folder / FILES[name].name)
    records = [simulate(suite, case) for case in suite.cases.values()]
    assert any(record.commands for record in records)
    return [(record.outcome, record.duration, record.commands) for record in records]


@pytest.mark.parametrize("pattern", ["{}_2", "the {}, 2"])
@pytest.mark.parametrize("name", examples("motors"))
def test_renaming_everything_leaves_the_commands_the_same(name, pattern, tmp_path):
    text, suffix = sample(name)
    data, names = read(text, suffix), {}
    wanted = [
        (kind, (key, index), each["name"])
        for key, kind in (("steps", "steps"), ("branches", "steps"), ("actions", "actions"))
        for index, each in enumerate(data.get(key, ()))
    ]
    defined = Names(data)
    wanted += [("variables", ("variables", each), each) for each in sorted(defined.variables)]
    wanted += [("conditions", ("conditions", each), each) for each in sorted(defined.conditions)]
    renamed = text
    for kind, at, old in wanted:
        names[kind, old] = pattern.format(old)
        renamed = apply(renamed, suffix, edits.Rename(at, names[kind, old])).text
    assert len(renamed.splitlines()) == len(text.splitlines())
    assert commands(name, renamed, tmp_path, names) == commands(name, text, tmp_path, {})


@pytest.mark.parametrize("name", examples("axle"))
def test_new_empty_elements_leave_the_commands_the_same(name, tmp_path):
    chance = random.Random(name)
    text, suffix = sample(name)
    edited = text
    for _ in range(25):
        if not isinstance(edit := chart_edit(chance, read(edited, suffix)), edits.Delete):
            with suppress(EditRefused):
                edited = apply(edited, suffix, edit).text
    assert edited != text
    assert commands(name, edited, tmp_path, {}) == commands(name, text, tmp_path, {})

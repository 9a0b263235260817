"""The editor in Chromium. No test may see a script error or a breach of the content policy."""

import json
import shutil
from contextlib import ExitStack
from functools import reduce
from operator import getitem

import pytest

from recipes.files import read_file
from tests.console.browser import FLAGS, chromium
from tests.docs.pages import ROOT, write_files
from tests.docs.test_quickstart import PAGE, equipment, run
from tests.editor.running import editing
from tests.support.waiting import until

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser
slow = pytest.mark.slow

SCHEMA = json.loads((ROOT / "recipes/recipe.schema.json").read_text())
CORDIAL = ROOT / "stepchord/demo/plant/files/cordial.yaml"
AXLE = ROOT / "recipes/examples/axle.json"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def edit(browser, tmp_path):
    """Opens a copy of a file with its scenario, or a file with this data, or else a new file."""
    from tests.editor.author import Author

    authors = []

    def open_(source=None, **device):
        file = tmp_path / getattr(source, "name", "can.yaml")
        if isinstance(source, dict):
            file.write_text(json.dumps(source))
        elif source:
            for each in source.parent.glob(f"{source.stem}.*"):
                shutil.copy(each, tmp_path)
        editor = stack.enter_context(editing(file))
        context = stack.enter_context(browser.new_context(**device))
        authors.append(Author(context.new_page(), editor, file))
        return authors[-1]

    with ExitStack() as stack:
        yield open_
    assert [error for author in authors for error in author.errors] == []


def test_the_quickstarts_recipe_is_built_from_nothing_and_runs(
    edit, plant, station, tmp_path, monkeypatch
):
    author = edit()
    author.command("r", "Fill")
    author.command("a", "valve")
    author.type("valve.open", "Tab")
    author.type("valve.close", "Tab")
    author.fill("Timeout (s)", "5")
    author.press("Escape")
    author.command("s", "Weigh")
    author.press("ArrowUp", "Enter")
    author.type("fi", "Control+Space")
    author.type(" >= seconds")
    author.press("Escape", "ArrowDown")
    author.command("a", "scale")
    author.type("scale.read")
    author.fill("Timeout (s)", "5")
    author.press("Escape")
    author.command("s", "Label")
    author.command("a", "label", "Ask")
    author.type("Enter the lot", "Tab")
    author.command("Enter", "lot")
    author.fill("Timeout (s)", "3600")
    author.press("Escape", "2")
    author.click("Add parameter")
    author.type("seconds")
    for label, text in {"Default": "3", "Minimum": "1", "Maximum": "60", "Unit": "s"}.items():
        author.fill(label, text)
    author.checked()
    author.shows("No problems")
    author.press("Control+s")

    (manual := tmp_path / "manual").mkdir()
    write_files(PAGE.replace("filler-1", station), manual)
    assert read_file(author.file) == read_file(manual / "can.yaml")
    shutil.copy(author.file, manual)
    monkeypatch.chdir(manual)

    def stepchord(command):
        return run(f"{command} --station {station}", plant.environment)

    with equipment(plant.settings.mqtt, manual) as printed:
        stepchord("station apply station.yaml")
        stepchord("job submit --work-master can --id C-1 --param seconds=1")
        until(lambda: "asks   label: lot" in stepchord("job why C-1"))
        stepchord("job answer C-1 lot=L-7")
        until(lambda: "outcome  completed" in stepchord("job show C-1"))
        assert printed() == ["valve.open {}", "valve.close {}", "scale.read {}"]


def objects_of(schema, path=()):
    """Each kind of object in a recipe, with the path of the first of that kind in its list."""
    yield path, schema
    for key, part in schema["properties"].items():
        if name := part.get("items", {}).get("$ref", "").rpartition("/")[2]:
            yield from objects_of(SCHEMA["definitions"][name], (*path, key, 0))


def bare(schema):
    """An object with one of each object inside it, and no other key."""
    inner = {path[0]: each for path, each in objects_of(schema) if len(path) == 2}
    return {key: [bare(each)] for key, each in inner.items()}


@slow
@pytest.mark.timeout(400)
def test_every_key_of_the_schema_can_be_set_in_a_form(edit):
    author = edit(bare(SCHEMA))
    page, seen = author.page, []
    for path, schema in objects_of(SCHEMA):
        page.evaluate("at => import('./editor/session.js').then(m => m.select(at))", path[:2])
        keys = ["description"] if schema in seen else [*schema["properties"]]
        seen.append(schema)
        # A type or a limit would decide how choices are read, so those come first.
        for key in sorted(keys, key=lambda key: key != "choices"):
            part = schema["properties"][key]
            if "$ref" in part.get("items", {}) or key in ("type_id", "never", "branches"):
                continue  # `type_id` is `cloudevent_type`. The keyboard's test has the other two.
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            at = json.dumps([*path, key], separators=(",", ":"))
            control = page.locator(f"[data-field='{at}'] :is(input, textarea, select)").first
            wanted = set_through(control, part)
            assert reduce(getitem, (*path, key), author.data) == wanted, (path, key)
    definitions = SCHEMA["definitions"].values()
    assert [each for each in definitions if "properties" in each and each not in seen] == []


def set_through(control, schema):
    """Give a field a value of its schema's type, and return that value."""
    types = schema.get("type", "string")
    types = [types] if isinstance(types, str) else types
    if "enum" in schema:
        control.select_option(value := schema["enum"][-1])
        return value
    if types == ["boolean"]:
        control.click()
        return not schema["default"]
    control.fill("7" if types[0] in ("number", "integer") else "x")
    control.press("Enter")
    if "object" in types:
        return {"x": ""}
    return ["x"] if "array" in types else 7 if types[0] in ("number", "integer") else "x"


@slow
def test_a_recipe_of_the_wrong_shape_can_be_mended(edit):
    steps = [{"name": "A", "initial": "yes", "colour": 1, "assert": [5]}, None, "B"]
    actions = [{"step": "A", "name": 5, "interaction": "push", "parameters": [], "fields": {}}]
    branches = [{"name": "A", "branches": [7, ["A"]]}]
    wrong = {"guards": 5, "never": [None, ["a"]], "variables": [], "transitions": [None]}
    author = edit({"steps": steps, "actions": actions, "branches": branches, **wrong})
    for _ in range(author.page.locator(".problem").count()):
        author.press("F8")
        expect(author.page.locator(".panel .remark").first).to_be_visible()
    author.press("Escape", "Home")
    author.click("Remove colour")
    author.press("Escape", "2")
    author.fill("guards", "[]")
    assert ("colour" in author.data["steps"][0], author.data["guards"]) == (False, [])


@slow
def test_branches_legs_loops_and_pairs_by_keyboard(edit):
    author = edit()
    author.command("p", "Both", "Left", "Right")
    author.command("g", "Third")
    author.press("ArrowLeft")
    assert author.data["steps"][int(author.selected()[-1])]["name"] == "Right"
    author.command("s", "Later")
    author.press("ArrowUp", "Enter")
    author.type("ready")
    author.press("Escape", "ArrowDown")
    author.command("l", "Right", "again")
    data = author.data
    assert [leg[0] for leg in data["branches"][0]["branches"]] == ["Left", "Right", "Third"]
    ways = {(each["source"], each["target"], each.get("condition")) for each in data["transitions"]}
    assert {("Right", "Later", "ready"), ("Later", "Right", "again")} <= ways

    author.command("f", "third")
    author.press("Delete")
    assert len(author.data["branches"][0]["branches"]) == 2
    author.press("Control+z")
    assert author.data == data
    author.command("f", "Start")
    author.command("c", "Either", "", "")
    assert {each["name"]: each["type"] for each in author.data["branches"]}["Either"] == "selection"

    author.command("f", "Both")
    author.page.get_by_text("More").click()
    author.fill("Leg 1 1", "Other")
    assert ["Other"] in [leg for each in author.data["branches"] for leg in each["branches"]]
    author.press("Escape", "2", "Tab")
    assert not author.page.locator(".sheet:focus").count()
    author.click("Add pair")
    author.type("a", "Tab")
    author.type("b")
    author.fill("Pair 1 2", "c")
    assert author.data["never"] == [["a", "c"]]


@slow
def test_faults_are_marked_on_the_chart_and_at_their_field(edit):
    author = edit(CORDIAL)
    author.symbol("transitions/3").click()
    author.fill("To", "Nowhere")
    expect(author.symbol("transitions/3")).to_have_attribute("data-severity", "error")
    expect(author.page.locator("[data-key=target] .remark")).to_contain_text('No step "Nowhere"')
    author.press("Control+z")
    author.symbol("actions/0").locator(".action-name").click()
    author.field("Qualifier").select_option("S")
    expect(author.page.locator(".step[data-trail] .name")).to_have_text(["Check", "Drain", "Water"])
    expect(author.page.locator("[data-trail=on] .action-name")).to_have_text(["drain", "water"])
    author.page.set_viewport_size({"width": 1024, "height": 768})
    author.page.reload()
    author.page.locator(".problem[data-severity=error]").click()
    expect(author.page.locator("[data-trail=end] [data-trail=on]")).to_be_in_viewport(ratio=1)


@slow
def test_typed_text_keeps_its_meaning_and_stays_text(edit):
    markup = '<img src=x onerror="throw 1">'
    author = edit(CORDIAL, has_touch=True)
    author.command("f", "syrup_lot")
    author.fill("Default", "24E10")
    author.press("Escape")
    author.command("f", "syrup_pct")
    author.fill("Default", "1,000")
    author.shows("is ambiguous")
    author.press("Control+s")
    author.shows("Not saved")
    author.fill("Default", "33,5")
    assert [author.data["parameters"][n]["default"] for n in (2, 5)] == ["24E10", 33.5]

    author.symbol("actions/3").locator(".action-name").tap()
    author.field("New name in Parameters").focus()
    author.type("valve", "Tab")
    author.page.keyboard.type("007")
    author.symbol("steps/0").tap()
    assert author.data["actions"][3]["parameters"] == {"to_kg": "${cutoff}", "valve": "007"}
    author.fill("Name", markup)
    expect(author.page.locator(".form-head")).to_contain_text(markup)
    assert author.page.locator("img").count() == 0


@slow
def test_a_case_is_played_on_the_chart(edit):
    author = edit(AXLE)
    author.press("3")
    author.shows("Passed.")
    active = author.page.locator(".step[data-state=active] .name")
    expect(active).to_have_text(["ClampCarrier"])
    author.press("Space")
    expect(author.page.get_by_role("region", name="Commands")).to_contain_text("lift.raise")
    author.press("End")
    expect(author.page.locator(".step[data-state=done]")).to_have_count(6)
    author.field("Position in the case").fill("0")
    expect(author.page.locator(".step[data-state=done]")).to_have_count(0)
    author.symbol("transitions/0").click()
    author.fill("Condition", "ready")
    author.press("Escape", "3")
    author.shows("Failed.")


@slow
def test_unsaved_work_outlives_a_reload_a_change_on_disk_and_the_server(edit):
    author = edit(CORDIAL)
    page, warnings = author.page, []
    author.command("r", "Inspect")
    page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))
    page.reload()
    author.shows("Unsaved changes")
    assert warnings == ["beforeunload"]

    author.file.write_text(theirs := CORDIAL.read_text() + "# theirs\n")
    author.press("Control+s")
    author.shows("Not saved: another program")
    assert author.file.read_text() == theirs
    author.click("Reload from disk")
    assert author.data["steps"][0]["name"] == "Check"
    author.click("Undo")

    author.editor.process.terminate()
    with page.expect_download() as download:
        author.click("Download my text")
    assert read_file(download.value.path())["steps"][0]["name"] == "Inspect"

from pathlib import Path

import pytest

from recipes.files import read_file
from tests.checking.support import EXAMPLES, check, master, places, problems, save
from tests.recipes.support import acting, action, branch, chart
from tests.recipes.test_checks import ERRORS, WARNINGS
from tests.simulator.support import stepchord

CHECKS = ERRORS | WARNINGS


def calling(*children, **more):
    actions = [action(child, interaction="recipe", work_master=child) for child in children]
    return chart(actions=actions, **more)


@pytest.mark.parametrize("start", CHECKS)
def test_every_check_comes_out_with_its_place_and_a_suggestion(start):
    found = problems(*save(r=CHECKS[start]))
    (problem,) = (p for p in found if f"{p['path']}: {p['message']}".startswith(start))
    assert problem["file"] == "r.json"
    assert problem["severity"] == ("error" if start in ERRORS else "warning")
    assert problem["suggestion"] or problem["message"].startswith("expected ")


def test_a_semicolon_in_a_name_is_no_suggestion():
    (problem, _) = problems(*save(r=chart("A B", ["A B"]) | {"never": [["a; b", "c"]]}))
    assert problem["suggestion"] == "add it to the actions, or name another"


def test_the_examples_are_clean_and_their_scenarios_passed_over():
    recipes = check(*EXAMPLES.glob("*.yaml"), EXAMPLES / "axle.json")
    assert len(recipes) == len(list(EXAMPLES.glob("*.scenario.yaml")))
    assert [recipe["problems"] for recipe in recipes] == [[]] * len(recipes)
    assert stepchord("check", EXAMPLES / "tank.scenario.yaml").exit_code == 2


def test_paths_are_spelled_as_the_file_spells_them():
    data = {
        "Steps": [{"Name": "A", "Initial": True}, {"Name": "a"}],
        "Actions": [{"Name": "x", "Step": "A", "TypeId": 7}],
    }
    found = problems(*save(r=[master("ok", chart()), {"Data": data} | {"ID": "W"}]))
    assert [problem["path"] for problem in found] == [
        "[1].Data.Actions[0].TypeId",
        "[1].Data.Steps[1].Name",
        "[1].dataschema",
    ]
    assert "already used at [1].Data.Steps[0].Name;" in found[1]["message"]


def test_a_file_that_cannot_be_read_hides_no_other():
    Path("bad.json").write_text('{\n"steps": [,]}')
    recipes = check("bad.json", "absent.yaml", ".", *save(good=chart()))
    assert [recipe["valid"] for recipe in recipes] == [False, False, False, True]
    assert recipes[0]["problems"][0]["line"] == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("name", ["tank.yaml", "axle.json"])
def test_files_as_windows_saves_them(name, encoding):
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    Path(name).write_text(text, encoding=encoding, newline="\r\n")
    assert check(name) == [check(EXAMPLES / name)[0] | {"file": name}]


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("r.json", '{"steps": [{"name": "A"},\n]}', "remove the comma"),
        ("r.json", '{"steps": [], }', "remove the comma"),
        ("r.json", "// A tank\n{}", "JSON has no comments"),
        ("r.json", "{\u201csteps\u201d: []}", "use straight double quotes"),
        ("r.json", '{"steps":\xa0[]}', "no-break space"),
        ("r.json", "```json\n{}\n```", "remove the lines"),
        ("r.yaml", "```yaml\nsteps: []\n```", "remove the lines"),
        ("r.yaml", "steps:\n\t- name: A", "indent with spaces"),
        ("r.yaml", "description:\xa0A tank\nsteps: []", "no-break space"),
    ],
)
def test_a_usual_slip_of_syntax_is_named(name, text, advice):
    Path(name).write_text(text, encoding="utf-8")
    (problem,) = problems(name)
    assert advice in problem["suggestion"]


def test_names_stay_text_on_the_terminal():
    result = stepchord("check", *save(**{"a\x1b[2J": chart(**{"\x1b[2J\n": 1})}))
    assert result.exit_code == 1
    assert "\x1b" not in result.output
    assert len(result.output.splitlines()) == 2


def test_a_sub_recipe_that_is_not_given_is_a_warning():
    files = save(main=calling("dose"), doze=chart(), other=master("dose", chart()))
    (problem,) = problems(*files[:2])
    assert (problem["severity"], problem["suggestion"]) == ("warning", 'did you mean "doze"?')
    assert problems(*files) == []


def test_a_sub_recipe_that_contains_itself():
    assert places(*save(a=calling("a"))) == ["error a.json actions[0].work_master"]
    files = save(a=calling("b"), both=[master("b", calling("c")), master("c", calling("a"))])
    assert places(*files) == [
        "error a.json actions[0].work_master",
        "error both.json [0].data.actions[0].work_master",
        "error both.json [1].data.actions[0].work_master",
    ]
    assert all(problem["suggestion"] for problem in problems(*files))


def test_another_error_does_not_hide_the_cycle():
    assert places(*save(a=calling("b"), b=calling("a", stepz=[]))) == [
        "error a.json actions[0].work_master",
        "error b.json stepz",
        "error b.json actions[0].work_master",
    ]


def test_the_nearest_of_two_sub_recipes_is_taken():
    files = {"x/a": chart(), "x/b": calling("a"), "y/a": calling("b"), "y/b": chart()}
    assert problems(*save(**files)) == []


def test_an_id_used_twice_is_a_warning_but_a_file_given_twice_is_not():
    files = save(a=master("W", chart()), b=master("W", chart()))
    assert places(*files, "./a.json") == ["warning b.json ID"]


def test_a_warning_leaves_a_recipe_valid():
    result = stepchord("check", *save(r=master("W", acting(timeout_seconds=0))))
    assert result.exit_code == 0
    assert 'r.json, Work Master "W": valid, 1 warning' in result.output


def test_a_proof_needs_the_whole_exploration():
    tank = EXAMPLES / "tank.yaml"
    (whole,), (part,) = check(tank), check(tank, "--bound", 9)
    assert whole["exploration"]["complete"]
    assert whole["exploration"]["proved"] == read_file(tank)["never"]
    assert (part["exploration"]["complete"], part["exploration"]["proved"]) == (False, [])
    assert [problem["suggestion"] for problem in part["problems"]] == ["give a --bound above 9"]
    output = stepchord("check", tank, "--bound", 9).output
    assert "explored up to the bound" in output
    assert "never on together" not in output


def test_a_broken_pair_is_invalid():
    data = chart(actions=[action("fill"), action("drain")], Never=[["fill", "drain"]])
    (recipe,) = check(*save(r=master("W", data)))
    (problem,) = recipe["problems"]
    assert (problem["severity"], problem["path"]) == ("error", "data.Never[0]")
    assert problem["suggestion"] == "have one off before the other goes on"
    assert recipe["exploration"]["proved"] == []


def test_a_dead_end_is_shown_with_its_path():
    ways = ["A P", "P E ok", "P C s = '; x'", "C C again"]
    (problem,) = problems(*save(r=chart("A B C D E", ways, branches=[branch("P", "B D")])))
    assert (problem["path"], problem["suggestion"]) == ("steps[2]", "give it a way on")
    assert problem["message"].endswith(""""P" -> "C" (if "s = '; x'")""")


def test_the_path_through_a_leg_is_no_suggestion():
    ways = ["A P", "P E", "B C jam", "B D ok", "C C"]
    data = chart("A B C D E", ways, branches=[branch("P", "B C D")], actions=[action(step="C")])
    (problem,) = problems(*save(r=data))
    assert "; then " in problem["message"]
    assert problem["suggestion"] == "give it a way on"


def test_a_chart_with_errors_is_not_explored():
    (recipe,) = check(*save(r=chart("A B C")))
    assert recipe["exploration"] is None

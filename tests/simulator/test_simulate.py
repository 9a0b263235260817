"""The simulate command, and what a scenario can say."""

import json
import subprocess
import sys

import pytest

from tests.simulator.support import sent, stepchord, write
from tests.support.core import action, assign, pull, push, recipe

PRESS = recipe(
    "Clamp Press",
    "Clamp>Press if ready",
    actions=[
        push("clamp", "Clamp", "S", cloudevent_type="close", stop_type="open", timeout_seconds=5),
        pull("part", "Press", timeout_seconds=9),
    ],
    parameters=[{"name": "force", "default": 3, "max": 10}],
)
GOOD = {
    "replies": {"clamp": {"delay": 2, "data": {"ready": True}}},
    "events": {"part": {"delay": 1}},
}


@pytest.fixture
def run(tmp_path):
    return lambda *files, options=(): stepchord("simulate", write(tmp_path, *files), *options)


@pytest.fixture
def case(run):
    return lambda *files: json.loads(run(*files, options=["--json"]).stdout)["cases"][0]


def test_a_dry_run_answers_all_and_says_what_it_still_waits_for(run):
    result = run(PRESS)
    assert result.exit_code == 0
    assert "still running at 1:00:00.000" in result.output
    assert "ready = unknown" in result.output


def test_a_chart_that_loops_for_ever_stops_at_the_time_limit(case):
    loop = recipe("A", "A>A", actions=[push("x", "A")])
    found = case(loop, {"replies": {"*": {"delay": 1}}, "limit_seconds": 9.5})
    assert (found["passed"], found["duration"], len(found["commands"])) == (True, 9.5, 10)


def test_one_in_which_no_time_passes_fails(case):
    loop = recipe("A", "A>A", actions=[assign("A", n="${n + 1}")], variables={"n": 0})
    assert "more by 0 s" in case(loop, {"limit_entries": 200})["failures"][0]


@pytest.mark.parametrize(
    ("expect", "failure"),
    [
        ({"outcome": "timeout"}, "outcome: expected timeout, but it was completed"),
        ({"state": "held"}, "state: expected held, but it was ended"),
        ({"reason": "jam"}, 'reason: expected it to contain "jam", but it was ""'),
        ({"refused": "x"}, 'refused: expected a refusal with "x", but there was none'),
        ({"duration": 0}, "duration: expected 0 s, but it was 3 s"),
        ({"variables": {"ready": 1}}, "variables.ready: expected 1, but it was true"),
        ({"variables": {"force": None}}, "variables.force: expected unknown, but it was 3"),
        ({"steps": ["Clamp"]}, 'steps[1]: expected no more, but it was "Press"'),
        ({"running_at": "Press"}, 'running_at: expected ["Press"], but it was []'),
        ({"commands": []}, "commands[0]: expected no more, but it was close {} at 0 s"),
        (
            {"commands": sent(close=0, open=4)},
            "commands[1]: expected open at 4 s, but it was open {} at 3 s",
        ),
        (
            {"commands": [{"type": "close", "data": {"a": 1}}]},
            'commands[0]: expected close {"a": 1}, but it was close {} at 0 s',
        ),
        (
            {"commands": ["close", "open", "open"]},
            "commands[2]: expected open, but there were no more",
        ),
    ],
)
def test_a_failed_expectation_says_what_happened(run, expect, failure):
    result = run(PRESS, GOOD | {"expect": expect})
    assert result.exit_code == 1
    assert f"FAILED {failure}\n" in result.output


@pytest.mark.parametrize(
    ("scenario", "error"),
    [
        ({"expct": {}}, 'did you mean "expect"?'),
        ({"case": {}}, 'did you mean "cases"?'),
        ({"cases": {"a": {"expect": {"outcom": 1}}}}, "cases.a.expect.outcom: unknown key"),
        ({"cases": {"a": {}}, "expect": {"duration": 1}}, "belongs in each case"),
        ({"cases": ["a"]}, "cases: expected an object"),
        ({"expect": None}, "expect: expected an object"),
        ({"expect": {"outcome": None}}, "expect.outcome: expected one of"),
        ({"expect": {"commands": None}}, "expect.commands: expected a list"),
        ({"expect": {"steps": ["Clmp"]}}, 'no step "Clmp"; did you mean "Clamp"?'),
        ({"expect": {"variables": {"redy": None}}}, 'did you mean "ready"?'),
        ({"expect": {"commands": ["opn"]}}, 'did you mean "open"?'),
        ({"parameters": {"forc": 1}}, 'did you mean "force"?'),
        ({"signals": {"redy": 1}}, 'did you mean "ready"?'),
        ({"replies": {"clmp": {}}}, 'did you mean "clamp"?'),
        ({"replies": {"part": {}}}, 'no command "part"'),
        ({"replies": {"clamp": []}}, "the list is empty"),
        ({"replies": {"clamp": [{"dlay": 1}]}}, "replies.clamp[0].dlay: unknown key"),
        ({"prompts": {"clamp": {}}}, 'no prompt "clamp"'),
        ({"inputs": [{"call": "Stop"}]}, "exactly one of at"),
        ({"inputs": [{"at": 1}]}, "exactly one of event"),
        ({"inputs": [{"at": 1, "call": "Clear"}]}, "one of Pause, Resume, Stop, Abort"),
        ({"inputs": [{"after_step": "Pres", "call": "Stop"}]}, 'did you mean "Press"?'),
        ({"inputs": [{"at": 1, "event": "prt"}]}, 'did you mean "part"?'),
        ({"sub_recipes": {"x": "x.yaml"}}, 'no sub-recipe "x"'),
        ([1], "expected an object"),
    ],
)
def test_a_mistake_in_a_scenario_is_an_error(run, scenario, error):
    result = run(PRESS, scenario)
    assert result.exit_code == 1
    assert "main.scenario.json: " in result.stderr and error in result.stderr


def test_a_bad_recipe_and_missing_files_are_errors(run, tmp_path):
    assert "main.json: " in run(recipe("A", "A>Z")).stderr
    assert "none.yaml: No such file" in run(PRESS, options=[tmp_path / "none.yaml"]).stderr
    parent = recipe("A", actions=[action("recipe", "r", "A", work_master="child")])
    assert json.loads(run(parent, options=["--json"]).stdout)["errors"][0].endswith("sub_recipes")


def test_what_a_station_would_refuse_fails_the_case(case):
    assert "must be at most 10" in case(PRESS, {"parameters": {"force": 11}})["failures"][0]
    resume = {"inputs": [{"at": 1, "call": "Resume"}]}
    assert "Resume is not allowed" in case(PRESS, resume)["failures"][0]


def test_a_withdrawn_command_is_not_answered(case):
    dose = push("dose", "A", "L", duration_seconds=1, stop_type="shut", timeout_seconds=9)
    found = case(recipe("A", actions=[dose]), {"replies": {"dose": {"delay": 2}}})
    assert (found["outcome"], found["duration"]) == ("timeout", 9)


def test_an_early_event_is_not_doubled_by_a_response(case):
    early = {"inputs": [{"at": 1, "event": "part", "data": {"n": 1}}]}
    found = case(PRESS, GOOD | early)
    assert (found["duration"], found["variables"]["n"]) == (2, 1)


def test_each_try_takes_the_next_response(case):
    chart = recipe("A", actions=[action("call", "f", "A", handler="h", retries=2)])
    found = case(chart, {"handlers": {"f": [{"error": "no"}, {"delay": 4, "data": {"v": 7}}]}})
    assert (found["duration"], found["variables"]) == (4, {"v": 7})


def test_cases_are_chosen_by_name(run):
    scenario = GOOD | {"cases": {"good": {}, "bad": {"expect": {"duration": 1}}}}
    assert run(PRESS, scenario).output.endswith("1 passed, 1 failed\n")
    assert run(PRESS, scenario, options=["--case", "good", "-q"]).output == "1 passed, 0 failed\n"
    assert 'did you mean "good"' in run(PRESS, scenario, options=["--case", "god"]).stderr


def test_equipments_text_stays_text(run):
    output = run(PRESS, {"replies": {"clamp": {"error": "\x1b[2J\njam"}}}).output
    assert r"\x1b[2J\njam" in output


def test_it_imports_no_server_library(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "stepchord", "simulate"]
    done = subprocess.run([*command, write(tmp_path, PRESS)], capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "graph.advance" in imported
    assert imported.isdisjoint({"celery", "kombu", "redis", "paho"})

"""Values and names that people type, through the shell and the client to a live plant."""

import json

import pytest

from recipes.reader import DATASCHEMA
from stepchord import MesClient, NoAnswer, Refused
from tests.client.support import AT_ONCE, order
from tests.client.test_commands import run  # noqa: F401

SAUCE = AT_ONCE | {
    "parameters": [
        {"name": "lot", "type": "string", "required": True},
        {"name": "batch_kg", "default": 100, "unit": "kg"},
        {"name": "setpoint", "default": 72, "max": 90},
        {"name": "code"},
    ]
}


@pytest.fixture
def sauce(mes):
    assert mes.configure("workmaster", {"ID": "f", "dataschema": DATASCHEMA, "data": SAUCE}) == []
    return mes


@pytest.fixture
def submit(run):  # noqa: F811
    return lambda *words, **more: run("job", "submit", "--work-master=f", "--id=A", *words, **more)


def test_a_flag_is_read_by_its_parameters_type(sauce, submit):
    refusals = {"lot=": "is required", "batch_kg=1,000": "ambiguous", "setpoint=6O": "a number"}
    for flag, cause in refusals.items():
        assert cause in submit("--param=lot=L", f"--param={flag}", status=1).stderr
    flags = ("lot=24E10", "batch_kg=3,5", "setpoint=080", "code=2612.10")
    (warning,) = submit(*(f"--param={flag}" for flag in flags), "--wait").stderr.splitlines()
    assert '"code" has no known type, so 2612.10 was sent as text' in warning
    values = {"lot": "24E10", "batch_kg": 3.5, "setpoint": 80, "code": "2612.10"}
    assert sauce.response("A").variables == values


def test_so_is_a_value_without_quotes_in_a_file(sauce, submit, run, tmp_path):  # noqa: F811
    text = "JobOrderParameters:\n- {ID: lot, Value: 2612.10}\n- {ID: code, Value: 24E10}\n"
    (file := tmp_path / "order.yaml").write_text(text + "- {ID: batch_kg, Value: 1,000}")
    assert "line 4: the comma in 1,000" in submit(file, "--force", status=1).stderr
    file.write_text(text + "- ID: batch_kg\n  Value: 1,000")
    assert "ambiguous" in submit(file, status=1).stderr
    again = "WorkMasterID: [{ID: f, Parameters: [*kg]}]"
    file.write_text(text + f"- &kg\n  ID: batch_kg\n  Value: 0,2\n  EngineeringUnits: t\n{again}")
    assert (
        "so 24E10 was sent as the number" in run("job", "submit", file, "--id=A", "--wait").stderr
    )
    values = {"lot": "2612.10", "batch_kg": 200, "setpoint": 72, "code": 24e10}
    assert sauce.response("A").variables == values


def test_a_near_miss_in_an_order_is_refused_unless_forced(sauce, submit, run, tmp_path):  # noqa: F811
    (file := tmp_path / "order.yaml").write_text("StartTme: 2027-03-04T06:30:00Z\nCustomer: ACME")
    words = (file, "--param=lot=L", "--param=setpiont=85")
    (line,) = submit(*words, status=1).stderr.splitlines()
    assert all(each in line for each in ('mean "setpoint"?', 'mean "StartTime"?', "--force"))
    with pytest.raises(Refused, match="unknown_job"):
        sauce.response("A")
    done = submit(*words, "--force", "--hold", "--json")
    assert len(json.loads(done.stdout)["Warnings"]) == done.stderr.count("Warning: ") == 3
    update = ("job", "update", "--work-master=f", "--id=A", "--param=lot=L")
    assert 'mean "setpoint"?' in run(*update, "--param=setpiont=85", status=1).stderr
    assert 'Warning: Work Master "f"' in run(*update, "--param=customer=ACME").stderr


def test_a_near_miss_in_a_station_file_is_refused_unless_forced(run, mes, tmp_path):  # noqa: F811
    def apply(value, *words, **more):
        item = f"{{ID: g, data: {json.dumps(SAUCE)}, Parameters: [{{{value}}}]}}"
        (tmp_path / "station.yaml").write_text(f"workmaster: [{item}]")
        return run("station", "apply", tmp_path / "station.yaml", *words, **more).stderr

    assert "the comma in 1,8" in apply("ID: setpoint, Value: 1,8", "--force", status=1)
    assert 'mean "setpoint"?' in apply("ID: setpiont, Value: 8", status=1)
    assert 'mean "Value"?' in apply("ID: setpoint, Vaule: 8", status=1)
    with pytest.raises(Refused, match="unknown_workmaster"):
        mes.describe("g")
    assert apply("ID: setpiont, Value: 8", "--force").startswith("Warning: ")
    assert mes.describe("g")["version"] in run("station", "show").stdout


def test_over_mqtt_a_slip_is_a_warning_and_the_order_is_kept_as_sent(sauce):
    sent = order("A", "f", lot="L", setpiont=85) | {"StartTme": "2027-03-04T06:30:00Z"}
    sent["JobOrderParameters"].append({"ID": "batch_kg", "Value": 500, "EngineeringUnits": "g"})
    assert sauce.store_and_start(sent) == [
        'JobOrder: the field "StartTme" is unknown; did you mean "StartTime"?',
        'Work Master "f": the recipe has no parameter "setpiont"; did you mean "setpoint"?',
    ]
    assert sauce.wait_result("A").variables["batch_kg"] == 0.5


@pytest.mark.parametrize("failure", [Refused(2**32, "unknown_type", ""), NoAnswer()])
def test_a_station_that_does_not_describe_still_gets_the_order(sauce, submit, monkeypatch, failure):
    def describe(*_):
        raise failure

    monkeypatch.setattr(MesClient, "describe", describe)
    done = submit("--param=lot=L", "--param=batch_kg=2.50", "--param=setpiont=1", "--wait")
    assert "so 2.50 was sent as the number 2.5" in done.stderr
    assert 'did you mean "setpoint"' in done.stderr
    assert sauce.response("A").variables["batch_kg"] == 2.5

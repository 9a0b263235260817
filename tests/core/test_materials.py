"""What `material` actions record, and what the MES is told of it."""

import pytest

from bridges.actuals import actuals
from graph import limits
from graph.job.effects import Notice
from tests.recipes.support import findings
from tests.support.core import Job, action, push, recipe

SUGAR = {"material": "sugar", "lot": "24E10", "target": 12, "actual": "${kg}", "unit": "kg"}


def material(step="A", qualifier=None, **parameters):
    return action("material", "book", step, qualifier, parameters=parameters)


def told(job, order=None):
    return actuals(order or {}, job.run.actuals, job.run.materials)["MaterialActuals"]


def test_the_weighed_amount_is_in_the_response_after_what_the_equipment_reported():
    actions = [push("weigh", "A"), material("A", "P0", **SUGAR)]
    job = Job(recipe("A B", "A>B", actions=[*actions, material("B", lot="B-1", use="produced")]))
    job.reply("weigh", kg=12.1 + 0.2, MaterialActuals=[{"MaterialLotID": "W-1"}])
    assert job.outcome == "completed"
    assert told(job, {"MaterialRequirements": [{"MaterialLotID": "planned"}]}) == [
        {"MaterialLotID": "W-1"},
        {
            "MaterialDefinitionID": "sugar",
            "MaterialLotID": "24E10",
            "MaterialUse": "consumed",
            "Quantity": "12.3",
            "EngineeringUnits": {"DisplayName": {"Text": "kg"}},
            "Properties": [{"ID": "target", "Value": 12}],
        },
        {"MaterialLotID": "B-1", "MaterialUse": "produced"},
    ]


@pytest.mark.parametrize(
    ("kg", "text"), [(0, "0"), (2e-7, "0.0000002"), ("66.5", "66.5"), (1e3, "1000")]
)
def test_a_quantity_is_a_plain_decimal(kg, text):
    job = Job(recipe("A", actions=[material(**SUGAR)], variables={"kg": kg}))
    assert told(job)[0]["Quantity"] == text


@pytest.mark.parametrize("kg", ["n/a", True, [1], "1,000"])
def test_a_bad_amount_is_left_out_with_a_notice(kg):
    job = Job(recipe("A", actions=[material(**SUGAR)], variables={"kg": kg}))
    (notice,) = job.of(Notice)
    assert (job.outcome, notice.data) == ("completed", {"actual": kg})
    assert "Quantity" not in told(job)[0] and told(job)[0]["MaterialLotID"] == "24E10"


def test_an_abort_can_record_the_part_that_was_dosed():
    job = Job(recipe("A", actions=[push("dose", "A")], on_abort=[material(None, **SUGAR)]))
    job.signal(kg=4)
    job.call("Abort")
    assert told(job)[0]["Quantity"] == "4"


def dosing(*others):
    """A job that is in the middle of a dose. `kg` is still that of an earlier one."""
    dose = push("dose", "A", stop_type="shut", timeout_seconds=60)
    actions = [*others, dose, material("A", "P0", **SUGAR)]
    return Job(recipe("A B", "A>B if full", actions=actions, variables={"kg": 99}))


def lots(job):
    return [(each.lot, each.target, each.actual) for each in job.run.materials]


@pytest.mark.parametrize("calls", ["Abort", "Stop", "Stop Abort", "Pause Abort", "Pause Stop"])
def test_a_dose_that_is_cut_short_keeps_its_lot_and_claims_no_amount(calls):
    job = dosing()
    job.reply("dose")
    for call in calls.split():
        job.call(call)
    assert lots(job) == [("24E10", 12, None)]
    assert len(job.notes("material")) == 1 and "Quantity" not in told(job)[0]


def test_a_dose_that_times_out_keeps_its_lot():
    job = dosing().at(3600)
    assert job.run.state == "aborted" and lots(job) == [("24E10", 12, None)]


def test_an_amount_that_is_unknown_aborts_the_job_and_keeps_the_lot():
    job = Job(recipe("A B", "A>B", actions=[material("A", "P0", **SUGAR)]))
    assert job.run.state == "aborted" and lots(job) == [("24E10", 12, None)]


def test_an_abort_after_the_dose_does_not_record_it_again():
    job = dosing()
    job.reply("dose"), job.signal(full=True, kg=12.5)
    assert job.run.state == "running" and not job.notes("left")
    job.call("Abort")
    assert lots(job) == [("24E10", 12, 12.5)]


def test_a_dose_that_never_got_its_pump_is_not_recorded():
    job = dosing(action("acquire", "pump", "A", resource="pump-1"))
    job.call("Abort")
    assert job.run.state == "aborted" and lots(job) == []


def test_a_long_loop_adds_up_each_lot(monkeypatch):
    monkeypatch.setattr(limits, "MATERIALS", 3)
    doses = [material(**SUGAR | {"actual": 2})]
    job = Job(recipe("A B", "A>A if A.T >= 1", "A>B if job.T >= 9.5", actions=doses)).at(60)
    assert len(job.notes("material")) == 10
    assert len(told(job)) <= 3 and sum(float(each["Quantity"]) for each in told(job)) == 20


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        (
            {"lot": "L", "actaul": 1},
            'parameters.actaul: a material has no "actaul"; did you mean "actual"?',
        ),
        ({"actual": 1}, "names neither a material nor a lot"),
        ({"lot": "L", "use": "made"}, "use: must be consumed or produced"),
        ({"lot": "L", "target": "lots"}, "target: must be a number"),
        ({"lot": 2612.1}, "put it in quotes"),
        ({"lot": "L-${n}"}, "is recorded as it is written"),
        ({}, "is required when the interaction is material"),
    ],
)
def test_check_names_a_mistake(parameters, said):
    (found,) = findings(recipe("A", actions=[material(**parameters)]))
    assert said in found

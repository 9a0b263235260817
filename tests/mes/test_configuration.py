"""The seven kinds of configuration, and the acceptance checks that read them."""

import json

import pytest

from tests.mes.support import (
    INVALID,
    accepted,
    calling,
    one_command,
    order,
    refused,
    status,
    work_master,
)
from tests.support.waiting import until
from tests.support.wire import Mes

pytestmark = pytest.mark.forked_roles

RESOURCES = {
    "equipment": ("EquipmentRequirements", "ID"),
    "personnel": ("PersonnelRequirements", "ID"),
    "physicalasset": ("PhysicalAssetRequirements", "ID"),
    "materialclass": ("MaterialRequirements", "MaterialClassID"),
    "materialdefinition": ("MaterialRequirements", "MaterialDefinitionID"),
}
BROKEN = one_command() | {
    "transitions": [
        {"source": "Work", "target": "Wrok", "condition": "always"},
        {"source": "Nowhere", "target": "Work", "condition": "always"},
    ]
}


@pytest.mark.parametrize("kind", RESOURCES)
def test_a_resource_is_required_added_and_removed_per_station(plant, mes, kind):
    field, key = RESOURCES[kind]
    items = [{key: "one"}, {key: "two"}]

    def store(at, job_id):
        return at.call("Store", order(job_id, **{field: items}))

    refused(store(mes, "A"), 16, kind, '"one"', '"two"')
    accepted(mes.configure(kind, items))
    accepted(store(mes, "A"))
    with Mes(plant.settings.mqtt, f"{mes.station}-b") as other:
        other.store_recipe("work", one_command())
        refused(store(other, "A"), 16, '"one"')
    accepted(mes.configure(kind, items[1], mdcsoperation="remove"))
    assert '"one"' not in refused(store(mes, "B"), 16, '"two"')


def test_the_other_spellings_of_type_and_operation(mes):
    type = "com.github.aschamberger.ISA95-JOBCONTROL_V2.config.workmaster.v1"

    def send(data, **attributes):
        head = {"specversion": "1.0", "id": str(attributes), "source": "mes", "type": type}
        return mes.answer(mes.send_raw(json.dumps(data), head | attributes))

    assert accepted(send({"id": "work"}, method="DELETE")).type == type
    refused(mes.call("Store", order("A")), 16, '"work"', "not stored")
    accepted(send(work_master("work", one_command()), method="PUT"))
    refused(send({"ID": "work"}, mdcsoperation="delete"), INVALID, "add, remove")
    refused(send({"ID": "work"}, mdcsoperation="remove", method="PUT"), INVALID, "method")
    accepted(mes.call("Store", order("A")))


def test_the_limit_counts_jobs_that_have_not_ended(mes):
    accepted(mes.configure("jobacceptance", {"MaxDownloadableJobOrders": 1}))
    accepted(mes.configure("jobacceptance", {"halt_after_faults": 5}))
    accepted(mes.call("Store", order("A")))
    refused(mes.call("Store", order("B")), 16, "max_downloadable_job_orders is 1")
    accepted(mes.call("Abort", {"JobOrderID": "A"}))
    accepted(mes.call("Store", order("B")))
    accepted(mes.configure("jobacceptance", {"halt_after_faults": 0}, mdcsoperation="remove"))
    refused(mes.call("Store", order("C")), 16, "max_downloadable_job_orders")
    accepted(mes.configure("jobacceptance", {}, mdcsoperation="remove"))
    accepted(mes.call("Store", order("C")))


def test_a_bad_item_refuses_its_whole_list(mes):
    refused(mes.configure("jobacceptance", {"max_running_jobs": 0}), INVALID, "at least 1")
    refused(mes.configure("jobacceptance", {"max_runing_jobs": 2}), INVALID, '"max_running_jobs"?')
    refused(mes.configure("equipment", [{"ID": "press"}, {}]), INVALID, "[1]", "ID")
    refused(mes.call("Store", order("A", EquipmentRequirements=[{"ID": "press"}])), 16, "press")
    items = [work_master("good", one_command()), *(work_master(n, BROKEN) for n in ("work", "x"))]
    errors = ("transitions[0].target", '"Wrok"', "transitions[1].source", '"work"', '"x"')
    refused(mes.configure("workmaster", items), 16, *errors)
    refused(mes.call("Store", order("A", "good")), 16, "not stored")
    accepted(mes.call("Store", order("A", "work")))


def test_errors_too_many_for_a_property_are_all_in_the_data(mes):
    wrong = [{"source": "Work", "target": f"t{n}", "condition": "always"} for n in range(500)]
    answer = mes.configure("workmaster", work_master("x", one_command() | {"transitions": wrong}))
    refused(answer, 16, "transitions[0]", "ErrorMessage")
    assert "transitions[499]" in answer.data["ErrorMessage"]


def test_warnings_come_with_the_acceptance(mes):
    (warning,) = mes.store_recipe("patient", one_command(timeout_seconds=0)).data["Warnings"]
    assert '"patient"' in warning and "timeout" in warning


def test_a_work_master_without_a_recipe_is_stored_but_cannot_run_alone(mes):
    foreign = {"ID": "foreign", "data": {"g": 1}, "dataschema": "urn:other"}
    accepted(mes.configure("workmaster", [{"ID": "drawing"}, foreign]))
    refused(mes.call("Store", order("A", "drawing")), 16, '"drawing"', "no recipe")
    refused(mes.call("Store", order("A", "foreign")), 16, "urn:other")
    accepted(mes.call("Store", order("A", WorkMasterID=[{"ID": "drawing"}, {"ID": "work"}])))


def test_a_disabled_work_master_takes_no_jobs(mes):
    mes.store_recipe("work", one_command(), mode="disabled")
    refused(mes.call("Store", order("A")), 16, "disabled")


def test_a_sub_recipe_that_would_contain_itself_is_refused(mes):
    mes.store_recipe("outer", calling("inner"))
    refused(mes.call("Store", order("A", "outer")), 16, '"inner"', "not stored")
    answer = mes.configure("workmaster", work_master("inner", calling("outer")))
    refused(answer, 16, '"inner" -> "outer" -> "inner"')
    turned = [work_master("inner", calling("outer")), work_master("outer", one_command())]
    accepted(mes.configure("workmaster", turned))


def test_parameters_reach_the_equipment_in_their_order_of_precedence(mes, equipment):
    def parameters(**values):
        return [{"ID": name, "Value": value} for name, value in values.items()]

    recipe = one_command(parameters={name: f"${{{name}}}" for name in ("a", "b", "c", "d", "part")})
    recipe["parameters"] = [{"name": name, "default": 1} for name in "abcd"]
    mes.store_recipe("work", recipe, Parameters=[*parameters(b=2, c=2, d=2), {"ID": "part"}])
    refused(mes.call("Store", order("A")), 16, '"part" is required')
    mes.start(
        "A",
        "work",
        WorkMasterID=[{"ID": "work", "Parameters": parameters(c=3, d=3)}],
        JobOrderParameters=[*parameters(D=4), {"ID": "part", "Subparameters": parameters(No=7)}],
    )
    assert equipment.next_command().data == {"a": 1, "b": 2, "c": 3, "d": 4, "part": {"No": 7}}


def test_configuration_and_answers_survive_a_restart_of_bridge_and_redis(own_plant, station):
    needs = {}
    own_plant.start("mes")
    with Mes(own_plant.settings.mqtt, station) as mes:
        for kind, (field, key) in RESOURCES.items():
            accepted(mes.configure(kind, {key: kind}))
            needs.setdefault(field, []).append({key: kind})
        mes.store_recipe("work", one_command())
        accepted(mes.configure("jobacceptance", {"max_downloadable_job_orders": 2}))
        first = accepted(mes.call("Store", order("A"), id="first"))
        own_plant.kill("mes")
        own_plant.redis.kill()
        calls = [mes.send("Store", order(job_id, **needs)) for job_id in "BC"]
        own_plant.redis.start()
        own_plant.start("mes")
        assert [status(mes.answer(ticket)) for ticket in calls] == [1, 16]
        assert accepted(mes.call("Store", order("A"), id="first")).id == first.id


def test_a_call_made_while_redis_is_down_is_applied_when_it_is_back(own_plant, station):
    own_plant.start("mes")
    with Mes(own_plant.settings.mqtt, station) as mes:
        mes.store_recipe("work", one_command())
        own_plant.redis.kill()
        ticket = mes.send("Store", order("A"))
        until(lambda: "Redis is not available" in own_plant.log("mes"))
        own_plant.redis.start()
        accepted(mes.answer(ticket))

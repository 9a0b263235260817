"""Two stations and one pump in a real plant, judged by what the equipment gets."""

from tests.sharing.plant import acquire
from tests.support.core import action, recipe, switch
from tests.support.wire import Equipment, Mes


def test_the_pump_changes_hands_after_its_stop_and_the_dose_is_booked(
    site, station, mes, equipment
):
    booked = {"material": "sugar", "lot": "S-7", "actual": "${kg}"}
    actions = [acquire("Dose", f"pump of {station}"), switch("pump", "Dose")]
    actions.append(action("material", "sugar", "End", parameters=booked))
    chart = recipe("Dose End", "Dose>End", actions=actions)
    url, other = site.settings.mqtt, f"{station}-2"
    with Mes(url, other) as other_mes, Equipment(url, other) as other_equipment:
        mes.store_recipe("dose", chart), other_mes.store_recipe("dose", chart)
        mes.start("A", "dose")
        start = equipment.next_command("pump.on")
        other_mes.start("B", "dose")
        equipment.reply(start, {"kg": 12.5})
        stop = equipment.next_command("pump.off")
        other_equipment.settle()
        assert other_equipment.commands == []
        equipment.reply(stop)
        other_equipment.next_command("pump.on")
    assert mes.result("A")["MaterialActuals"] == [
        {
            "MaterialDefinitionID": "sugar",
            "MaterialLotID": "S-7",
            "MaterialUse": "consumed",
            "Quantity": "12.5",
        }
    ]

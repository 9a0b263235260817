"""An operator orders a batch in the browser."""

import pytest

from tests.console.screen import LOGIN, expect
from tests.support.core import recipe, switch

SYRUP = recipe(
    "Fill Done",
    "Fill>Done if full",
    actions=[
        switch("valve", "Fill", parameters={"kg": "${sugar}", "lot": "${lot}", "hot": "${hot}"})
    ],
    parameters=[
        {"name": "lot", "type": "string", "required": True, "description": "Lot to make"},
        {"name": "kg", "type": "number", "required": True, "unit": "kg", "description": "Size"},
        {"name": "hot", "type": "boolean", "default": True},
        {"name": "sugar", "computed": "kg * 0.4", "max": 200, "unit": "kg"},
    ],
)


@pytest.mark.slow
def test_a_mistyped_order_is_mended_and_then_runs(screen, station, mes, equipment):
    mes.store_recipe("syrup", SYRUP, Description="Plain syrup")
    mes.store_recipe("other", SYRUP)
    screen.open("order", station=station)
    screen.page.get_by_role("button", name="Plain syrup").click()
    size = screen.page.get_by_label("Size")
    screen.press("Review the order")
    screen.shows("It is required")
    expect(screen.page.get_by_label("Lot to make")).to_be_focused()
    screen.page.keyboard.type("24E10")
    size.fill("1,000"), screen.shows("is ambiguous")
    size.fill("600"), screen.shows("It must be at most 200 kg")
    size.fill("3,5"), screen.shows("1.4 kg")
    screen.page.get_by_label("hot").select_option(label="No")
    size.press("Enter")
    screen.shows("starts at once")
    assert equipment.commands == []
    screen.press("Start batch")
    assert equipment.next_command("valve.on").data == {"kg": 1.4, "lot": "24E10", "hot": False}
    screen.shows_step("Fill", "active")
    mes.wait_state("syrup-1", 3)
    record = screen.api("record", run=screen.run_of(station, "syrup-1"), format="json")
    assert screen.page.request.get(record).json()["journal"][0]["who"] == LOGIN["username"]

"""What a shift sees: trends, shared equipment, text in any script, and only its own controls."""

import pytest

from tests.console.recipes import HOLDING, VALVE, WAITING, heating, line
from tests.console.screen import OPERATOR, Screen, expect
from tests.support.core import action, pull
from tests.support.waiting import until
from tests.support.wire import Mes

pytestmark = [pytest.mark.browser, pytest.mark.slow]

LEFT_EDGES = """(element, pieces) => {
    const texts = [], walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) texts.push(walker.currentNode);
    return pieces.map((piece) => {
        const node = texts.find((each) => each.data.includes(piece)), range = new Range();
        range.setStart(node, node.data.indexOf(piece));
        range.setEnd(node, node.data.indexOf(piece) + piece.length);
        return range.getBoundingClientRect().left;
    });
}"""


def reads_left_to_right(locator, *pieces):
    edges = locator.evaluate(LEFT_EDGES, pieces)
    return edges == sorted(edges)


def test_the_past_is_fetched_once_and_then_extended(screen, mes, equipment):
    heating(mes, equipment, 20, 30)
    run = screen.run_of(mes.station, "J-1")
    job = screen.api("job", run=run)
    until(lambda: screen.page.request.get(job).json()["live_values"][0]["value"] == 30)
    screen.open("job", run=run)

    def levels():
        return screen.page.locator(".trend path").get_attribute("d").count("H")

    until(lambda: levels() == 3)  # Two from the past, and the present one.
    for count, value in enumerate((40, None, 50), 4):
        equipment.signal({"temperature": value}, job="J-1")
        screen.shows("unknown" if value is None else f"{value} °C")
        assert levels() == count - (value != 40)
    assert screen.page.locator(".trend path").get_attribute("d").count("M") == 2
    screen.press("Pause")
    equipment.reply(equipment.next_command("heater.off"))
    expect(screen.page.locator('.action[data-output="off"] .action-name')).to_have_text("heater")
    asked = [url.partition("api/")[2].partition("?")[0] for url in screen.requests]
    assert (asked.count("trend"), asked.count("passed")) == (1, 1)
    bad = screen.page.request.get(screen.api("trend", run=run, scope="", name="a b"))
    assert (bad.status, "is not a name" in bad.text()) == (400, True)


def test_the_overview_says_who_has_shared_equipment_and_who_waits(screen, site, mes, unused):
    dosing = line(2, actions=[action("acquire", "p", "S1", resource="pump"), pull("done", "S1")])
    mes.store_recipe("main", dosing)
    mes.start("first", "main")
    screen.open()
    screen.shows(f"In use by {mes.station} (first)")
    with Mes(site.settings.mqtt, next(unused)) as other:
        other.store_recipe("main", dosing)
        other.start("second", "main")
    screen.shows(f"Waiting: {other.station} (second)")
    waits = f"Waiting for pump (first at {mes.station} has it)"
    expect(screen.card(other.station)).to_contain_text(waits)


def test_each_users_text_has_its_own_direction(screen, mes, equipment):
    asks = [
        action("prompt", "a", "S1", message="הוסף סוכר ולחץ OK"),
        action("prompt", "b", "S1", message="Add ${what} and 12 kg"),
    ]
    values = [{"name": "lot", "default": "L\u202e12"}, {"name": "what", "default": "x\u202eyz"}]
    mes.store_recipe("main", line(2, actions=asks, parameters=values))
    mes.start("אצווה", "main")
    run = screen.open_job(mes.station, "אצווה")
    page = screen.page
    hebrew = page.get_by_role("heading", name="הוסף")
    expect(hebrew).to_have_css("direction", "rtl")
    assert reads_left_to_right(hebrew, "OK", "ולחץ", "הוסף")
    assert reads_left_to_right(page.get_by_role("heading", name="Add"), "Add", "yz", "and", "kg")
    assert reads_left_to_right(page.locator(".heading"), "Lot", "12", "Job", "אצווה", "·", " s")
    equipment.hold("דלת פתוחה")
    screen.shows("Held by the equipment")
    reason = page.request.get(screen.api("job", run=run)).json()["interruption"]
    assert "דלת פתוחה" in reason and "\u2068" not in reason
    screen.open("replay", run=run)
    screen.shows("Add x")
    entry = page.locator(".journal li").filter(has_text="Add x")
    assert reads_left_to_right(entry, "asks", "Add", "yz", "and", "kg")
    assert "\u2068" not in page.locator("main").text_content()


def test_a_sentence_of_the_servers_is_taken_apart_where_users_wrote_in_it(screen):
    screen.open()
    sentences = {
        'job "אב" 12 failed: גד: 5 הו!': 'job <"אב"> 12 failed: <גד: 5 הו!>',
        "paused by דן לוי 3 times": "paused by <דן לוי> 3 times",
        'הוסף 5 ק"ג: לא 6 ק"ג': 'הוסף 5 ק"ג: לא 6 ק"ג',
        'plain: "text"': 'plain: "text"',
    }
    separate = "async (all) => all.map((await import('./static/directions.js')).separated)"
    found = screen.page.evaluate(separate, list(sentences))
    marked = [each.translate({0x2068: "<", 0x2069: ">"}) for each in found]
    assert marked == list(sentences.values())


def test_an_operators_login_is_offered_only_what_it_may_do(context, site, mes, equipment):
    with context.browser.new_context(http_credentials=OPERATOR) as shift:
        screen = Screen(shift.new_page(), site.settings.flower_port)
        for name, data in ("holding", HOLDING), ("valve", VALVE), ("waiting", WAITING):
            mes.store_recipe(name, {**data, "variables": {"count": 1}})
        mes.start("J-1", "holding")
        mes.start("J-2", "valve")
        screen.open_job(mes.station, "J-1")
        equipment.reply(equipment.next_command("clamp"), error="no air")
        screen.shows("no air")
        offered = screen.page.locator(".controls, .needs, .details").get_by_role("button")
        assert offered.all_inner_texts() == ["Start", "Pause", "Resume", "Stop", "Abort", "Retry"]
        screen.press("Retry")
        equipment.reply(equipment.next_command("clamp"))
        equipment.reply(equipment.next_command("open"))
        equipment.reply(equipment.next_command("close"), error="stuck")
        screen.open("station", name=mes.station)
        screen.shows("an engineer's login releases it")
        expect(screen.button("Release")).to_have_count(0)
        screen.follow("Order a batch")
        screen.shows(f"Order a batch at {mes.station}")
        screen.open()
        screen.card(mes.station).get_by_role("link", name="Order a batch").click()
        screen.shows(f"Order a batch at {mes.station}")
        assert screen.errors == []

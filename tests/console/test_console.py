"""The console in Chromium, against running roles. One file, so that they start only once."""

import csv
import json
import re

import pytest

from store import keys
from store.redis.connection import connect
from tests.console.recipes import (
    ASKING,
    CALLING,
    FILLING,
    HOLDING,
    SAUCE,
    VALVE,
    WAITING,
    heating,
    line,
)
from tests.console.screen import LOGIN, expect
from tests.operating.floor import KETTLE
from tests.support.core import pull
from tests.support.wire import Mes

pytestmark = pytest.mark.browser

SCREENS = (1440, 900), (1920, 1080), (1024, 768), (768, 1024)
MARKUP = '<img src=x onerror="throw 1">'


def start(mes, recipe, job_id="J-1"):
    mes.store_recipe("main", recipe)
    mes.start(job_id, "main")


def test_a_job_says_what_it_waits_for_and_goes_on_when_a_variable_is_set(screen, mes, equipment):
    start(mes, FILLING)
    screen.page.goto(screen.root + "console")
    screen.card(mes.station).get_by_role("link", name="J-1").click()
    screen.shows_step("Fill", "active")
    screen.shows("target 40 l")
    expect(screen.card("Now")).to_contain_text(re.compile(r"fill.*Times out in \d+ min"))

    equipment.reply(equipment.next_command("fill"), {"level": 35})
    screen.shows("Waiting for level to reach 40 l")
    screen.shows("5 l to go")
    expect(screen.page.locator(".transition.awaited")).to_contain_text("level >= target")
    screen.press("Set target")
    screen.page.get_by_label("Value").fill("51")
    screen.press("Set variable")
    screen.shows("must be at most 50 l, not 51")
    screen.page.get_by_label("Value").fill("30")
    screen.press("Set variable")
    assert mes.result("J-1").variables == {"target": 30, "level": 35}
    screen.shows_state("Completed")
    screen.shows_step("Done", "done")
    screen.follow("Flower")
    assert screen.page.url == screen.root
    expect(screen.page.locator("a[href*=console]").first).to_be_visible()


def test_a_tile_leads_to_a_page_that_shows_all_without_scrolling(screen, mes, equipment):
    heating(mes, equipment, 20, 55)
    screen.open()
    tile = screen.card(mes.station)
    needed = "Waiting for temperature to stay at or above 71 °C for 10 min"
    for text in "Lemon cordial", "Lot LEM-7", "Heat Heating the batch.", needed:
        expect(tile).to_contain_text(text)
    assert tile.bounding_box()["width"] > 1400 / min(4, screen.page.locator(".tile").count()) - 20
    tile.get_by_role("link", name="Lemon cordial").click()
    screen.shows_step("Stir", "done")
    page = screen.page
    meter = page.get_by_role("meter", name="temperature")
    expect(meter).to_have_attribute("aria-valuenow", "55")
    on = page.locator('.action[data-output="on"] .action-name')
    expect(on).to_have_text(["stirrer", "heater"])
    expect(screen.button("Advance…")).to_have_count(0)
    for width, height in SCREENS:
        page.set_viewport_size({"width": width, "height": height})
        for each in (
            meter,
            page.get_by_role("meter", name="Time"),
            page.get_by_role("img", name="Trend of temperature"),
            screen.card("Now").get_by_text("s old"),
            screen.card("Now").get_by_text("Heating the batch."),
        ):
            expect(each).to_be_in_viewport(ratio=0.99)


@pytest.mark.slow
def test_pause_resume_and_stop(screen, mes):
    start(mes, WAITING)
    screen.open_job(mes.station, "J-1")
    place = screen.button("Abort").bounding_box()
    screen.press("Pause")
    screen.shows(f"paused by {LOGIN['username']}")
    expect(screen.button("Pause")).to_be_disabled()
    assert screen.button("Abort").bounding_box() == place
    screen.press("Resume")
    screen.shows_state("Running")
    screen.press("Stop", "Stop job")
    assert mes.result("J-1").outcome == "stopped"


@pytest.mark.slow
def test_abort_is_confirmed_and_never_hits_a_later_job_of_the_same_id(screen, mes):
    start(mes, WAITING)
    screen.open_job(mes.station, "J-1")
    screen.press("Abort")
    screen.page.keyboard.press("Enter")  # Cancel has the focus.
    screen.press("Abort")
    for method in ("Abort", "Clear"):
        assert mes.call(method, {"JobOrderID": "J-1"}).data["ReturnStatus"] == 1
    mes.start("J-1", "main")
    screen.press("Abort job")
    screen.shows("Abort is not allowed there")
    screen.press("Cancel")
    screen.follow("Now running: J-1")
    screen.shows_state("Running")
    screen.press("Abort")
    screen.page.get_by_label("Reason").fill("jammed")
    screen.press("Abort job")
    expect(screen.page.locator(".needs")).to_contain_text(re.compile("by operator-1 .*: jammed"))


@pytest.mark.slow
def test_a_prompt_keeps_what_is_typed_while_the_job_changes(screen, mes, equipment):
    start(mes, ASKING)
    screen.open_job(mes.station, "J-1")
    field = screen.page.get_by_label
    field("weight (1 to 5 kg)").fill("7")
    field("sealed").select_option("No")
    field("grade").select_option("20")
    field("lot").fill("007")
    equipment.signal({"serial": 2**63 - 1}, job="J-1")
    screen.shows("9223372036854775807")
    expect(field("lot")).to_be_focused()
    screen.press("Answer")
    screen.shows("must be at most 5 kg, not 7")
    field("weight").fill("1,000")
    screen.press("Answer")
    screen.shows("is ambiguous")
    field("weight").clear()
    field("weight").press_sequentially("2,5")
    screen.press("Answer")
    answers = {"weight": 2.5, "sealed": False, "grade": 20, "lot": "007"}
    assert mes.result("J-1").variables == {"serial": 2**63 - 1, **answers}


@pytest.mark.slow
def test_a_button_that_has_just_come_or_moved_takes_no_tap(screen):
    screen.open()
    taps = screen.page.evaluate("""async () => {
        const { h, patch } = await import("./static/dom.js");
        const box = h("div");
        document.querySelector("main").prepend(box);
        const takesTap = (...parts) => {
            document.getAnimations().forEach((animation) => animation.finish());
            patch(box, parts);
            return getComputedStyle(box.querySelector("button")).pointerEvents !== "none";
        };
        const button = (key) => h("button.act", { "data-key": key }, "Confirm");
        return {
            new: takesTap(button("a")),
            unchanged: takesTap(button("a")),
            replaced: takesTap(button("b")),
            moved: takesTap(h("p", "above"), button("b")),
        };
    }""")
    assert taps == {"new": False, "unchanged": True, "replaced": False, "moved": False}


@pytest.mark.slow
def test_a_held_action_is_retried_and_then_skipped(screen, mes, equipment):
    start(mes, HOLDING)
    screen.open_job(mes.station, "J-1")
    equipment.reply(equipment.next_command("clamp"), error="no air")
    screen.shows_step("S1", "held")
    screen.button("Retry").dblclick()
    equipment.reply(equipment.next_command("clamp"), error="still no air")
    screen.shows("still no air")
    screen.press("Skip", "Skip action")
    assert mes.result("J-1").steps[0]["actions"][-1]["status"] == "skipped"
    assert len(equipment.commands) == 2


@pytest.mark.slow
def test_a_failed_stop_command_is_listed_and_the_station_released(screen, mes, equipment):
    start(mes, VALVE)
    mes.start("J-2", "main")
    equipment.reply(equipment.next_command("open"))
    equipment.reply(equipment.next_command("close"), error="stuck")
    equipment.publish(f"{equipment.root}/events", MARKUP)
    equipment.event("nobody.waits", {})
    screen.open()
    expect(screen.card(mes.station)).to_contain_text("Halted")
    screen.follow(mes.station)
    screen.follow("Notices (3)")
    for text in ("Stop failed", "Unreadable", MARKUP, "Unmatched", "nobody.waits"):
        screen.shows(text)
    screen.press("Release", "Release station")
    mes.wait_state("J-2", 3)
    screen.follow("History")
    screen.follow("J-1")
    screen.shows_state("Equipment error")
    screen.shows_step("S1", "ended by a fault")


@pytest.mark.slow
def test_a_damaged_job_is_shown_and_discarded(screen, site, mes, equipment):
    start(mes, VALVE)
    equipment.next_command("open")
    with connect(site.redis.url) as redis:
        redis.hset(keys.run(screen.run_of(mes.station, "J-1")), "record", "{")
    screen.open()
    expect(screen.card(mes.station)).to_contain_text("Damaged")
    screen.follow(mes.station)
    screen.shows("Job J-1 is damaged")
    screen.press("Discard", "Discard job")
    screen.shows("Check what is on or open")
    mes.wait_gone("J-1")


@pytest.mark.slow
def test_commissioning_a_chart_of_a_hundred_steps(screen, mes):
    mes.store_recipe("main", line(100, actions=[pull("part", "S100")]))
    mes.call("Store", {"JobOrder": {"JobOrderID": "J-1", "WorkMasterID": [{"ID": "main"}]}})
    screen.open_job(mes.station, "J-1")
    screen.press("Commissioning", "Begin at…")
    screen.page.get_by_role("combobox").select_option("S90")
    screen.press("Begin there")
    screen.step("S1").click()  # It does nothing, until Breakpoints is on.
    screen.press("Breakpoints")
    screen.step("S92").click()
    screen.step("S97").press("Enter")
    screen.shows("Stops before S92, S97\n")
    screen.page.locator(".sheet").evaluate("sheet => sheet.scrollTo(0, 0)")

    screen.press("Start")
    screen.shows_step("S92", "about to start, breakpoint")
    expect(screen.step("S92")).to_be_in_viewport(ratio=0.99)
    height = screen.step("S92").locator(".name").bounding_box()["height"]
    assert height >= 12
    screen.press("Zoom in")
    assert screen.step("S92").locator(".name").bounding_box()["height"] > height
    screen.press("Single step")
    screen.shows_step("S93", "about to start")
    screen.press("Continue")
    screen.shows_step("S97", "about to start, breakpoint")
    screen.press("Stop", "Stop job")
    assert mes.result("J-1").step_names == [f"S{number}" for number in range(90, 97)]


@pytest.mark.slow
def test_a_guard_holds_the_kettle_until_it_is_cool_and_an_operator_advances(screen, mes, equipment):
    mes.store_recipe("main", {**KETTLE, "variables": {"temperature": 20}})
    mes.start("J-1", "main")
    screen.open_job(mes.station, "J-1")
    equipment.reply(equipment.next_command("heater.on"))
    equipment.signal({"temperature": 97}, job="J-1")
    equipment.reply(equipment.next_command("heater.off"))
    equipment.signal({"temperature": 96}, job="J-1")
    screen.shows("The tank is at 96 °C")
    screen.shows("Off until Resume")
    screen.press("Commissioning")
    for name in ("Resume", "Single step", "Continue", "Advance…"):
        expect(screen.button(name)).to_be_disabled()
    equipment.signal({"temperature": 80}, job="J-1")
    screen.shows("every guard is clear")
    screen.press("Resume")
    equipment.reply(equipment.next_command("heater.on"))
    screen.shows("● On")
    screen.press("Advance…")
    screen.page.keyboard.type("hot enough")
    screen.press("Advance step")
    equipment.reply(equipment.next_command("heater.off"))
    assert mes.result("J-1").outcome == "completed"
    screen.follow("Timeline")
    screen.card("Timeline").get_by_role("button", name="Heat").click()
    screen.shows_step("Heat", "active")
    with screen.page.expect_popup() as printable:
        screen.follow("Print")
    act = printable.value.get_by_role("row").filter(has_text="advanced Heat to Done: hot enough")
    expect(act.first).to_contain_text(LOGIN["username"])
    printable.value.close()


@pytest.mark.slow
def test_parameters_are_shown_and_set_by_their_rules_and_slips_are_warned_of(screen, mes):
    mes.store_recipe("main", SAUCE)
    mes.call("Store", {"JobOrder": {"JobOrderID": "J-1", "WorkMasterID": [{"ID": "main"}]}})
    run = screen.run_of(mes.station, "J-1")
    version = screen.page.request.get(screen.api("job", run=run)).json()["version"]
    screen.open("station", name=mes.station, tab="recipes")
    for text in (version, "1 to 500 kg", '"mild" or "hot"', "locked", "as batch * share / 100"):
        screen.shows(text)
    screen.open("replay", run=run)
    screen.shows("No step has run.")
    screen.follow("J-1")
    screen.press("Commissioning", "Begin at…")
    screen.page.get_by_role("combobox").select_option("S2")
    screen.press("Begin there")
    expect(screen.card("Commissioning")).to_contain_text('leaves out latch "agitator"')
    screen.press("Start")
    screen.shows("Add 30 kg of water")
    assert screen.button("Set share").count() == screen.button("Set water").count() == 0

    value = screen.page.get_by_label("Value")
    for name, text in ("lot", "24E10"), ("batch", "12,5"):
        screen.press(f"Set {name}")
        value.fill(text)
        screen.press("Set variable")
    screen.press("Set grade")
    value.select_option("hot")
    screen.press("Set variable", "Set another variable")
    screen.page.get_by_label("Name").fill("bacth")
    value.fill("70")
    screen.press("Set variable")
    screen.shows('did you mean "batch"?')
    screen.press("Confirm")
    expected = {"lot": "24E10", "batch": 12.5, "water": 3.75, "grade": "hot", "bacth": 70}
    assert mes.result("J-1").variables == {"share": 30, **expected}


@pytest.mark.slow
def test_a_sub_recipe_opens_with_its_own_steps_and_variables(screen, mes, equipment):
    mes.store_recipe("filling", FILLING)
    start(mes, CALLING)
    screen.open_job(mes.station, "J-1")
    screen.press("▶ dose", "Commissioning", "Breakpoints")
    screen.shows_step("Fill", "active")
    screen.step("Done").click()
    screen.shows("Stops before dose/Done")
    equipment.reply(equipment.next_command("fill"), {"level": 35})
    screen.press("Set level")
    screen.page.get_by_label("Value").fill("45")
    screen.press("Set variable")
    screen.shows_step("Done", "about to start, breakpoint")
    screen.shows_step("Fill", "done")


@pytest.mark.slow
def test_history_replays_and_exports_a_job_whose_text_stays_text(screen, mes, equipment):
    job_id = f"=1+1 {MARKUP}/#&"
    start(mes, FILLING, job_id)
    screen.open_job(mes.station, job_id)
    equipment.reply(equipment.next_command("fill"), {"level": 45, MARKUP: "=2+2"})
    expect(screen.card("Variables")).to_contain_text(f'{MARKUP}"=2+2"')
    mes.result(job_id)
    screen.follow(mes.station)
    screen.follow("History")
    screen.follow(job_id)
    screen.shows(f"Replay of {job_id}")
    screen.shows_step("Done", "done")
    assert screen.page.locator("img").count() == 0

    screen.card("Timeline").get_by_role("button", name="Fill").click()
    screen.shows_step("Fill", "active")
    screen.shows_step("Settle", "not reached")
    expect(screen.card("Variables")).not_to_contain_text("level")
    screen.press("Play")
    screen.shows_step("Fill", "done")
    screen.page.get_by_role("slider").press("Home")
    screen.shows_step("Fill", "not reached")

    def download(name):
        with screen.page.expect_download() as started:
            screen.follow(name)
        return started.value.path().read_text("utf-8-sig")

    assert json.loads(download("JSON"))["job_id"] == job_id
    values = {row["value"] for row in csv.DictReader(download("CSV").splitlines())}
    assert {f"'{job_id}", "'=2+2"} <= values
    with screen.page.expect_popup() as printable:
        screen.follow("Print")
    expect(printable.value.locator("h1")).to_have_text(f"Batch record of {job_id}")
    expect(printable.value.locator("table").first).to_have_css("border-collapse", "collapse")
    printable.value.close()


@pytest.mark.slow
def test_a_station_without_a_worker_says_so_and_stands_out(screen, site, mes):
    start(mes, WAITING)
    with Mes(site.settings.mqtt, "unserved") as other:
        start(other, WAITING, "U-1")
    screen.open()
    expect(screen.card(mes.station)).to_contain_text("Running")
    screen.page.get_by_role("button", name="Need attention").click()
    expect(screen.card(mes.station)).to_have_count(0)
    expect(screen.card("unserved")).to_contain_text("No worker serves this station")
    screen.page.get_by_role("searchbox").fill("u-1")
    expect(screen.page.locator(".tile")).to_have_count(1)
    screen.page.get_by_role("link", name="U-1").click()
    expect(screen.card("Now")).to_contain_text("No worker serves this station")


def test_a_control_needs_a_post_with_its_token_and_bad_requests_are_named(screen, mes):
    start(mes, WAITING)
    run = screen.open_job(mes.station, "J-1")
    token = {"X-XSRFToken": screen.page.locator("body").get_attribute("data-xsrf")}
    client, abort = screen.page.request, {"run": run, "verb": "abort"}
    assert client.post(screen.api("act"), data=abort).status == 403
    assert client.post(screen.api("release"), data={"station": mes.station}).status == 403
    assert client.get(screen.api("act", **abort)).status == 405
    answer = client.post(screen.api("act"), data={"run": run}, headers=token)
    assert (answer.status, "verb" in answer.text()) == (400, True)
    assert client.get(screen.api("record", run=run, format="pdf")).status == 400
    assert client.get(screen.api("job", run=run)).json()["state"] == "running"
    assert "default-src 'none'" in client.get(screen.page.url).headers["content-security-policy"]
    screen.open("job", run="unknown")
    screen.shows("There is no such job")


@pytest.mark.slow
def test_the_page_says_when_it_is_stale_and_read_only_has_no_controls(screen, site, mes):
    start(mes, ASKING)
    run = screen.open_job(mes.station, "J-1")
    screen.page.get_by_label("lot").fill("007")
    site.redis.stop()
    screen.shows("Not live. Redis does not answer. What you see is from")
    site.redis.start()
    expect(screen.page.locator("#stale")).to_be_hidden()
    expect(screen.page.get_by_label("lot")).to_have_value("007")
    site.stop("flower")
    screen.shows("Not live. The server does not answer.")

    site.configure(flower_read_only="true")
    site.start("flower")
    screen.page.reload()
    screen.shows("Weigh it")
    buttons = screen.page.get_by_role("button").all_inner_texts()
    assert buttons == ["main", "Follow", "\N{MINUS SIGN}", "+", "Fit"]
    for view in "", "station":
        screen.open(view, name=mes.station)
        screen.shows("Weigh it")
        expect(screen.page.get_by_role("link", name="Order a batch")).to_have_count(0)
    token = {"X-XSRFToken": screen.page.locator("body").get_attribute("data-xsrf")}
    abort = {"run": run, "verb": "abort"}
    assert screen.page.request.post(screen.api("act"), data=abort, headers=token).status == 403


@pytest.mark.slow
def test_a_station_shows_the_links_of_its_gateway(screen, mes, equipment):
    mes.store_recipe("main", WAITING)
    devices = [{"name": "plc", "protocol": "OPC UA"}, {"name": MARKUP, "fault": "no answer"}]
    equipment.event("stepchord.devices.v1", {"devices": devices})
    screen.open()
    expect(screen.card(mes.station)).to_contain_text("cannot be reached: no answer")
    screen.open("station", name=mes.station)
    expect(screen.card("Devices")).to_contain_text(
        re.compile("plc.*Connected.*img.*Lost No answer")
    )
    equipment.event("stepchord.devices.v1", {"devices": devices, "ended": True})
    screen.shows("The gateway has ended")
    expect(screen.card("Devices")).not_to_contain_text("Connected")

"""What a quality engineer signs: materials, deviations and trends, on a few pages."""

import re
from html import unescape

import pytest

from graph.copying import replace
from graph.job.inputs import EquipmentHold, Interrupt, SetVariable
from stepchord.operating.directions import isolated, markup
from stepchord.operating.record.contents import batch_record
from stepchord.operating.record.page import page
from stepchord.operating.record.table import table
from tests.console.browser import FLAGS, chromium
from tests.operating.syrup import HEBREW, data_of, one_hour
from tests.support.core import Job, action, push, recipe


@pytest.fixture(scope="module")
def syrup():
    return data_of(one_hour(), points=64)


def printed(data, **options):
    return page(batch_record(data, isolated), **options)


def rows(html, title):
    section = html.partition(f"<h2>{title}</h2>")[2].partition("</table>")[0]
    found = (re.findall(r"<td[^>]*>(.*?)</td>", row, re.S) for row in section.split("<tr>"))
    return [[unescape(cell) for cell in cells] for cells in found if cells]


def lines(html):
    return re.findall(r'class="trend" d="([^"]*)"', html)


def told(job):
    found = batch_record(data_of(job)).deviations
    return [(d.kind, d.who, d.seconds, d.ending, d.ended_by) for d in found]


def test_each_deviation_says_who_and_why(syrup):
    found = batch_record(syrup).deviations
    hot = "The tank is at 97.4 °C. Let it cool, then resume."
    assert [(d.kind, d.step, d.who, d.why) for d in found if d.kind != "retry"] == [
        ("change", "Heat", "night-shift", "The sugar is coarse"),
        ("trip", "Heat", "the recipe", hot),
        ("hold", "Heat", "the recipe", hot),
        ("advance", "Cool", "supervisor", "The cooling water is warm today"),
        ("hold", "Label", "the recipe", 'action "print" of step "Label" failed: out of paper'),
        ("skip", "Label", "night-shift", "המדפסת תקולה, סומן ביד."),
    ]
    assert found[0].what == "setpoint is set from 80 to 82"
    holds = [(d.seconds, d.ending, d.ended_by) for d in found if d.kind == "hold"]
    assert holds == [(250, "resumed", "supervisor"), (50, "resumed", "night-shift")]
    assert [d.who for d in found if d.kind == "retry"] == ["the recipe"] * 6


def test_a_retry_is_the_operators_who_resumed_and_a_failure_that_is_passed_over_is_listed():
    actions = [push("a", "A", "P", on_error="hold", retries=1), push("b", "B", on_error="continue")]
    job = Job(recipe("A B C", "A>B", "B>C", actions=actions))
    job.reply("a", "jam")
    job.reply("a", "jam")
    job.at(30).call("Resume", by="ops")
    job.reply("a")
    job.reply("b", "empty")
    assert told(job) == [
        ("retry", "the recipe", None, "", ""),
        ("hold", "the recipe", 30, "resumed", "ops"),
        ("retry", "ops", None, "", ""),
        ("fault", "", None, "", ""),
    ]


def test_each_hold_and_pause_lasts_until_the_next_state():
    job = Job(recipe("A B", "A>B if FALSE"))
    job.call("Pause", by="ops")
    job.at(5).feed(EquipmentHold("door"))
    job.at(7).feed(EquipmentHold("air"))
    assert told(job)[-1] == ("hold", "the equipment", None, "", "")
    assert "the job is held still" in printed(data_of(job))
    job.at(10).call("Abort", by="mes")
    assert told(job) == [
        ("pause", "ops", 5, "held", "the equipment"),
        ("hold", "the equipment", 2, "held", "the equipment"),
        ("hold", "the equipment", 3, "aborted", "mes"),
        ("abort", "mes", None, "", ""),
    ]


def test_a_hold_that_no_recipe_asked_for_is_stepchords():
    job = Job(recipe("A B", "A>B if FALSE"))
    job.feed(Interrupt("Redis was restored"))
    assert told(job) == [("hold", "Stepchord", None, "", "")]


def test_a_loop_is_summed_up_on_the_page_and_whole_in_the_files(syrup):
    html = printed(syrup)
    _, sugar, acid, remark, made = rows(html, "Materials")
    assert sugar[1:9] == ["consumed", "sugar", "S-20417", "400", "398.6", "-1.4", "-0.3%", "kg"]
    assert (acid[4], made[1], made[3]) == ("1200", "produced", "SY-2612-07")
    assert re.search(r"sum of 120 entries.* from -0\.2 to \+0\.2", remark[0])
    assert (len(rows(html, "Deviations")), len(rows(html, "Steps"))) == (7, 9)
    assert rows(html, "Journal") == []
    assert len(rows(printed(syrup, journal=True), "Journal")) == syrup.run.notes
    csv = table(batch_record(syrup)).decode()
    assert (csv.count('\n"material actual"'), csv.count('\n"deviation",')) == (123, 12)


def test_materials_outlast_a_journal_that_was_cut(syrup):
    cut = batch_record(replace(syrup, journal=syrup.journal[-20:]))
    assert {each.lot for each in cut.materials} == {"W-1225", "S-20417", "C-88", "SY-2612-07"}


def test_a_thinned_trend_keeps_its_peak_and_its_gap(syrup):
    html = printed(syrup)
    assert len(batch_record(syrup).trends[0].points) < 64
    assert "highest 97.4; unknown for about 1 min 35 s" in html
    assert [line.count("M") for line in lines(html)] == [2, 1, 1]
    assert ">Heat</text>" in html and ">Dose (120\u00d7), Mix (120\u00d7)</text>" in html


def test_a_sub_recipes_signal_is_known_only_while_that_runs():
    inner = recipe("I J", "I>J if I.T >= 5", signals=[{"name": "flow"}])
    calls = [action("recipe", "dose", "B", work_master="inner")]
    outer = recipe("A B C", "A>B if A.T >= 5", "B>C", actions=calls)
    job = Job(outer, subs={"inner": inner})
    job.signal(flow=1)
    job.at(7).signal(flow=2)
    (trend,) = batch_record(data_of(job.at(20))).trends
    assert [(p.time[17:19], p.value) for p in trend.points] == [("05", 1), ("07", 2), ("10", None)]


@pytest.mark.parametrize(
    "values", [[], [0], [5, 5], [-1.7e308, 1.7e308], [0, 5e-324], [10**30, 1], ["<b>", [1], 2]]
)
def test_any_readings_can_be_drawn(values):
    job = Job(recipe("A B", "A>B if A.T > 9", signals=[{"name": "x"}]))
    for second, value in enumerate(values):
        job.at(second + 1).signal(x=value)
    html = printed(data_of(job.at(10)))
    (line,) = lines(html)
    assert all(0 <= float(each) <= 720 for each in re.findall(r"[^MLHV ]+", line))
    assert "<b><" not in html


def test_a_users_own_isolates_cannot_end_ours():
    assert markup(isolated("a\u2069\u202eb\u2067c")) == '<bdi>a\u202eb<bdi dir="rtl">c</bdi></bdi>'


@pytest.mark.slow
@pytest.mark.skipif(not chromium(), reason="needs Chromium")
def test_it_prints_on_three_pages_and_each_text_has_its_own_direction(syrup):
    from playwright.sync_api import sync_playwright

    job = Job(recipe("A B", "A>B if FALSE"))
    job.feed(SetVariable("note", "ab\u202ecd", "", "ops", "xy می\u200cروم"))
    place = """(cell, texts) => texts.map((text) => {
        const walker = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT), range = new Range();
        while (!walker.nextNode().data.includes(text));
        const at = walker.currentNode.data.indexOf(text);
        range.setStart(walker.currentNode, at), range.setEnd(walker.currentNode, at + 1);
        return range.getBoundingClientRect().left;
    })"""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        sheet = browser.new_page()
        sheet.set_content(printed(syrup))
        assert len(re.findall(rb"/Type /Page\b", sheet.pdf(format="A4"))) <= 3
        first, last = sheet.locator("td", has_text=HEBREW).evaluate(place, [HEBREW[0], "!"])
        assert last < first
        sheet.set_content(printed(data_of(job)))
        cell = sheet.locator("td", has_text="set note")
        order = cell.evaluate(place, ["a", "c", "x", "y"])
        assert order == sorted(order) and "\u200c" in cell.text_content()
        browser.close()

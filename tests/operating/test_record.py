"""The batch record in its three formats."""

import codecs
import csv
import io
import json
from html.parser import HTMLParser

import pytest

from graph.job.lifecycle import Refusal
from stepchord.operating.record import export
from store.jobs import journal

MARKUP = '</title><script>alert("x")</script><img src=x>'
FORMULAS = ("=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1")


def table(job):
    data = export(job.db, job.id, "csv")
    assert data.startswith(codecs.BOM_UTF8)
    text = io.StringIO(data.decode("utf-8-sig"), newline="")
    return list(csv.DictReader(text, quoting=csv.QUOTE_NONNUMERIC))


class Page(HTMLParser):
    def __init__(self, job):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(export(job.db, job.id, "html", journal=True).decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_each_format_has_the_whole_batch_also_after_clear(floor):
    job = floor.submit(parameters={"target": 70, "lot": "L-7"}).finish().call("Clear")
    record = json.loads(export(floor.db, job.id, "json"))
    assert (record["outcome"], record["incomplete"]) == ("completed", [])
    recipes = (record["recipe"], *record["sub_recipes"])
    versions = {each["work_master"]: each["version"] for each in recipes}
    assert versions == {name: m.chart.digest for name, m in job.run.order.masters.items()}
    given = [(each["name"], each["value"], each["unit"]) for each in record["parameters"]]
    assert given == [("target", 70, "°C"), ("lot", "L-7", "")]
    commands, replies = (
        [line["id"] for line in record["journal"] if line["kind"] == kind]
        for kind in ("command", "reply")
    )
    assert commands == replies and len(set(commands)) == 3

    said = [line["text"] for line in record["journal"]]
    cells = {cell for row in table(job) for cell in row.values()}
    for texts in cells, set(Page(job).texts):
        assert texts >= {"completed", "°C", "operator", "dose/Open", *versions.values()}
        assert all(any(str(text).startswith(each) for text in texts) for each in said)


def test_a_record_says_what_it_lacks(floor, monkeypatch):
    monkeypatch.setattr(journal, "NOTES_KEPT", 5)
    job = floor.submit().reply(curve="x" * 10_000)
    lacks = " ".join(row["text"] for row in table(job) if row["section"] == "incomplete")
    assert all(words in lacks for words in ("not finished", "is missing", "shortened"))
    assert f" {lacks}" in Page(job).texts


def test_users_text_stays_text(floor):
    values = {f"v{n}": text for n, text in enumerate(FORMULAS)} | {"=cold": -5, MARKUP: MARKUP}
    job = floor.submit(job_id=f"={MARKUP}", parameters=values).act("abort", comment=MARKUP)
    rows = table(job)
    given = {row["name"]: row["value"] for row in rows if row["section"] == "parameter"}
    assert [given[f"v{n}"] for n in range(len(FORMULAS))] == [f"'{text}" for text in FORMULAS]
    assert given["'=cold"] == -5
    texts = [cell for row in rows for cell in row.values() if isinstance(cell, str)]
    assert not [text for text in texts if text.startswith(tuple("=+-@\t\r"))]
    page = Page(job)
    assert f"Batch record of ={MARKUP}" in page.texts
    assert not page.tags & {"script", "img", "link"}


def test_an_unknown_format_or_job_is_refused(floor):
    with pytest.raises(Refusal, match="html, csv, json"):
        export(floor.db, floor.submit().id, "pdf")
    with pytest.raises(Refusal, match="no such job"):
        export(floor.db, "nothing", "csv")


@pytest.mark.parametrize("then", [None, "Cancel", "Abort"])
def test_a_job_that_never_started_has_a_record(floor, then):
    job = floor.submit(method="Store").act("breakpoints", steps=["Dose"])
    if then:
        job.call(then)
    record = json.loads(export(job.db, job.id, "json"))
    acts = [line["text"] for line in record["journal"] if line["kind"] == "act"]
    assert acts == ["Store", 'breakpoints: ["Dose"]', *filter(None, [then])]
    assert (record["steps"], [each["name"] for each in record["parameters"]]) == ([], ["target"])
    assert "Store" in Page(job).texts

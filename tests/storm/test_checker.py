"""The checker passes a true transcript, and fails one that is doctored against any of its rules."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from tests.storm import chart, checker, transcript
from tests.storm.resuming import resumptions
from tests.storm.story import Story
from tests.storm.transcript import Entry

JOBS, EQUIPMENT = "app/jobs/s", "app/equipment/s"
WORK = (
    "coolant load drill oil tap oil.off oil tap oil.off clamp scan clamp.off gauge "
    "rinse rinse.off unload coolant.off bag"
)
TIMED_OUT = 'action "{}" of step "Unload" timed out after 5 s'


def items(**values):
    return [{"ID": name, "Value": value} for name, value in values.items() if value is not None]


class Script:
    """Writes a transcript, an entry a second. Jobs A and B complete; C is the test's."""

    def __init__(self):
        self.entries, self.listed, self.seq = [], {}, 0
        self.retained = {f"{JOBS}/metadata": {"version": "1"}}
        self.job("A")
        self.job("B")

    def note(self, kind, topic="", data=None, **attributes):
        self.entries.append(Entry(len(self.entries), kind, topic, attributes, data))

    def retain(self, leaf, data, **attributes):
        self.note("heard", f"{JOBS}/{leaf}", data, **attributes)
        self.retained[f"{JOBS}/{leaf}"] = data

    def index(self, **more):
        self.seq += 1
        data = {"seq": self.seq, "jobs": list(self.listed.values()), **more}
        self.retain("state-index", data, id=f"index-{self.seq}")

    def call(self, tag, method, data, status=1):
        id = f"{method}-{tag}"
        self.note("sent", f"{JOBS}/commands", data, id=id, type=f"a.{method}.v2", correlationid=tag)
        self.note("heard", f"{JOBS}/responses", {"ReturnStatus": status}, causationid=id)

    def order(self, tag):
        order = {"JobOrderID": tag, "JobOrderParameters": items(tag=tag, heavy=False, failures=0)}
        self.call(tag, "StoreAndStart", {"JobOrder": order})
        self.retain(f"order/{tag}", order)

    def work(self, tag, words):
        """A type that ends in `!` is answered with an error."""
        laps = Counter()
        for word in words.split():
            type_, id = word.rstrip("!"), f"command-{len(self.entries)}"
            lap = laps[type_]
            laps[type_] += type_ in ("oil", "tap", "oil.off")
            data = {"tag": tag, "lap": lap, "count": len(self.entries), "vise": "vise-1"}
            self.note("heard", f"{EQUIPMENT}/commands", data, id=id, type=type_)
            if type_ == "gauge":
                pulse = {"probe": tag, "count": len(self.entries)}
                self.note("sent", f"{EQUIPMENT}/events", pulse, type=chart.SIGNAL)
            error = {"mdcserrorkind": "jammed"} if word != type_ else {}
            for each in (type_, chart.EVENT) if type_ == "scan" else (type_,):
                for kind in ("sent", "acked"):
                    data, topic = {"of": tag, "lap": lap}, f"{EQUIPMENT}/responses"
                    self.note(kind, topic, data, type=each, causationid=id, **error)

    def end(self, tag, outcome="completed", reason="", steps=None):
        steps = [{"step": name} for name in steps or chart.planned_steps(heavy=False)]
        data = items(outcome=outcome, reason=reason, steps=steps, variables={})
        response = {"JobState": [{"StateNumber": 5}], "JobResponseData": data}
        self.retain(f"result/{tag}", response, correlationid=tag)
        self.listed[tag] = {"job_order_id": tag, "has_result": True, "state": [{"state_number": 5}]}
        self.index()

    def job(self, tag, work=WORK, **ending):
        self.order(tag)
        self.work(tag, work)
        self.end(tag, **ending)

    def broken(self):
        self.note("found", data=self.retained)
        return set(checker.check(Story(self.entries)))


@pytest.fixture
def script():
    return Script()


def test_a_true_transcript_passes_with_all_its_messages_replayed(script, tmp_path):
    script.job("C", WORK.replace("drill", "drill! drill"))
    script.entries += [replace(e, at=e.at + 1000) for e in script.entries if e.kind == "heard"]
    transcript.save(script.entries, tmp_path / "transcript")
    script.entries = transcript.load(tmp_path / "transcript")
    assert script.broken() == set()


def test_a_repeated_call_with_another_answer(script):
    script.note("heard", f"{JOBS}/responses", {"ReturnStatus": 16}, causationid="StoreAndStart-A")
    assert script.broken() == {"calls_get_one_answer"}


@pytest.mark.parametrize("doctored", [{"probe": ""}, {"count": 9999}])
def test_a_job_that_missed_its_pulse_or_went_back_to_an_older_reading(script, doctored):
    next(each for each in script.entries if each.type == chart.SIGNAL).data.update(doctored)
    assert script.broken() == {"readings_count_once_and_in_order"}


def test_a_job_without_a_result(script):
    script.order("C")
    assert "jobs_reach_a_result" in script.broken()


def test_a_result_that_changes(script):
    script.note("heard", f"{JOBS}/result/A", {"JobResponseData": []}, correlationid="A")
    assert script.broken() == {"results_never_change"}


@pytest.mark.parametrize("twice", ["load load", "load! load", "drill drill", "drill! drill! drill"])
def test_an_action_under_more_ids_than_the_recipe_asked_for(script, twice):
    script.job("C", WORK.replace(f" {twice.split()[-1]}", f" {twice}"))
    assert script.broken() == {"actions_start_once"}


@pytest.mark.parametrize("order", [("clamp.off", "gauge"), ("rinse.off", "unload")])
def test_a_join_that_does_not_wait(script, order):
    script.job("C", WORK.replace(" ".join(order), " ".join(reversed(order))))
    assert script.broken() == {"joins_wait_and_fire_once"}


def test_a_join_that_fires_twice(script):
    script.job("C", steps=[*chart.planned_steps(heavy=False), "Unload"])
    assert "joins_wait_and_fire_once" in script.broken()


@pytest.mark.parametrize("work", ["coolant", "coolant.off coolant"])
@pytest.mark.parametrize("died", [False, True])
@pytest.mark.parametrize("halted", [False, True])
def test_a_valve_left_open_needs_a_dead_broker_and_a_halt(script, work, died, halted):
    script.order("C")
    script.work("C", work)
    script.call("C", "Abort", {})
    if died:
        script.note("cut")
    script.end("C", "aborted")
    script.index(halted='job "C": the stop command of action "coolant" timed out' * halted)
    assert script.broken() == (set() if died and halted else {"valves_are_shut"})


@pytest.mark.parametrize("work", ["oil oil oil.off", "coolant coolant.off!"])
def test_a_valve_is_open_until_it_has_confirmed_its_own_stop(script, work):
    script.order("C")
    script.work("C", work)
    script.call("C", "Abort", {})
    script.end("C", "aborted")
    assert script.broken() == {"valves_are_shut"}


@pytest.mark.parametrize("released", [False, True])
def test_a_vise_that_two_jobs_have_at_once(script, released):
    script.order("C")
    script.work("C", "clamp")
    if released:
        script.note("sent", f"{JOBS}/commands", {}, type="stepchord.release.v1")
    script.job("D")
    assert ("vises_have_one_owner" in script.broken()) is not released


def test_a_vise_that_is_left_taken(script):
    script.note("listed", data=[{"owner": {"job_id": "A"}, "blocked": [], "queue": []}])
    assert script.broken() == {"no_vise_is_left_taken"}


def test_a_seq_used_twice(script):
    script.retain("state-index", script.retained[f"{JOBS}/state-index"], id="another")
    assert script.broken() == {"seq_only_grows"}


@pytest.mark.parametrize("leaf", ["order", "result"])
def test_an_index_that_runs_ahead(script, leaf):
    late = f"{JOBS}/{leaf}/B"
    script.entries = [replace(e, at=1000) if e.topic == late else e for e in script.entries]
    assert script.broken() == {"index_never_runs_ahead"}


@pytest.mark.parametrize("leaf", ["order/A", "result/A", "state-index", "metadata"])
def test_a_retained_topic_that_is_missing(script, leaf):
    del script.retained[f"{JOBS}/{leaf}"]
    assert script.broken() == {"retained_topics_end_true"}


def test_a_cleared_job_whose_topics_stay(script):
    script.call("A", "Clear", {})
    del script.listed["A"]
    script.index()
    assert script.broken() == {"retained_topics_end_true"}


@pytest.mark.parametrize(
    ("before", "after", "named", "excused"),
    [
        ("coolant coolant.off load", "", "load", True),
        ("coolant load", "coolant.off", "drill", True),  # The command never came.
        ("load coolant coolant.off", "", "load", False),  # The broker had saved the reply.
        ("coolant coolant.off", "load", "load", False),
    ],
)
def test_a_timeout_needs_a_broker_that_died_with_its_message(script, before, after, named, excused):
    script.order("C")
    script.work("C", before)
    script.note("cut")
    script.work("C", after)
    script.end("C", "timeout", TIMED_OUT.format(named))
    assert script.broken() == (set() if excused else {"outcomes_have_a_cause"})


@pytest.mark.parametrize("outcome", ["timeout", "aborted", "equipment_error", "chart_error"])
def test_an_outcome_without_a_cause(script, outcome):
    script.job("C", "", outcome=outcome, reason=TIMED_OUT.format("load"))
    assert script.broken() == {"outcomes_have_a_cause"}


def test_a_result_without_an_outcome(script):
    script.job("C", outcome=None)
    assert script.broken() == {"outcomes_have_a_cause"}


def test_a_job_that_completes_by_the_wrong_leg(script):
    script.job("C", WORK.replace("bag", "crate"))
    assert script.broken() == {"outcomes_have_a_cause"}


def test_most_jobs_may_not_time_out_whatever_the_cause(script):
    for tag in "CDE":
        script.order(tag)
        script.note("cut")
        script.end(tag, "timeout", TIMED_OUT.format("load"))
    assert script.broken() == {"outcomes_have_a_cause"}


@pytest.mark.parametrize(("other_dead", "seconds"), [(0, 15), (8, 7)])
def test_slow_resumption_less_the_time_another_process_was_dead(script, other_dead, seconds):
    worker, redis = ({"role": role, "stations": []} for role in ("worker", "redis"))
    script.entries += [
        Entry(-20, "killed", "worker-1", data=worker),
        Entry(-12, "back", "worker-1", data=worker),
        Entry(-11, "killed", "redis-1", data=redis),
        Entry(-11 + other_dead, "back", "redis-1", data={**redis, "role": "mes"}),
    ]
    assert next(resumptions(Story(script.entries)))[0] == seconds
    assert script.broken() == ({"work_resumes"} if seconds > 10 else set())


def test_the_checker_imports_nothing_of_the_product():
    code = "import sys, tests.storm.checker; print(*{name.split('.')[0] for name in sys.modules})"
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    assert "tests" in loaded
    assert not {"graph", "recipes", "store", "engine", "tasks", "bridges", "stepchord"} & set(
        loaded
    )

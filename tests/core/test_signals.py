"""Declared signals: a reading counts only while it is good and fresh."""

from random import Random

import pytest

from graph.job.effects import Sampled
from graph.job.inputs import Admit, SetVariable, Signal
from graph.station.station import Station, account
from graph.status import waits
from tests.support.core import Job, action, push, recipe, refusal, switch

PROBE = {"name": "temp", "type": "number", "min": -20, "max": 150, "max_age_seconds": 5}
MILD = {"name": "mild", "condition": "temp < 95", "message": "Too hot."}


def waiting_for(condition, signal=PROBE, **more):
    return recipe("A B", f"A>B if {condition}", signals=[signal] if signal else [], **more)


def seen(job, name="temp"):
    return job.variables.get(name)


@pytest.mark.parametrize(
    ("type", "sent", "value"),
    [
        *(("number", sent, None) for sent in (None, "unavailable", "NaN", "inf", "", True, [1])),
        *(("number", sent, None) for sent in (-20.1, 151, "1e999", "66,5", "٦٦", {"v": 1})),
        ("number", "66.5", 66.5),
        ("number", " -20 ", -20),
        ("number", 150, 150),
        ("integer", 7.0, 7),
        ("integer", 7.5, None),
        *(("boolean", sent, True) for sent in ("ON", "true", 1, True, "on")),
        *(("boolean", sent, False) for sent in ("OFF", "false", 0, False)),
        *(("boolean", sent, None) for sent in (2, "maybe", None, [])),
        ("string", "idle", "idle"),
        ("string", 5, None),
    ],
)
def test_what_a_reading_stands_for(type, sent, value):
    limits = {"min": -20, "max": 150} if type in ("number", "integer") else {}
    job = Job(waiting_for("FALSE", {"name": "temp", "type": type, **limits}))
    job.signal(temp={"string": "x"}.get(type, 1))
    assert seen(job) is not None
    job.signal(temp=sent)
    assert (job.state, repr(seen(job))) == ("running", repr(value))


@pytest.mark.parametrize(
    ("sent", "why"),
    [
        ({}, "it has had no reading"),
        ({"temp": None}, "its last reading is null"),
        ({"temp": "unavailable"}, 'its last reading, "unavailable", is not of type number'),
        ({"temp": 850}, "its last reading, 850, is above 150"),
        ({"TEMP": -40}, "its last reading, -40, is below -20"),
        ({"temp": 20}, "its last reading is more than 5 s old"),
    ],
)
def test_an_operator_is_told_why_it_is_unknown(sent, why):
    job = Job(waiting_for("temp > 60"))
    job.signal(**sent)
    (wait,) = waits(job.at(6).run, job.now)
    assert wait.text.endswith(f'"temp" is unknown: {why}')


def test_a_reading_that_grows_too_old_trips_a_guard_with_no_further_message():
    heater = switch("heater", "A", while_paused="stop")
    job = Job(waiting_for("FALSE", guards=[MILD], actions=[heater]), answering=True, start=False)
    job.call("StoreAndStart"), job.feed(Admit({"temp": 70}, {"temp": 0}))
    job.at(4).signal(temp=70)
    assert job.at(60).timeline == [(0, "heater.on"), (9.001, "heater.off")]
    assert job.run.interruption == (
        'Too hot. ("temp" is unknown: its last reading is more than 5 s old)'
    )
    assert "Too hot" in refusal(job.call("Resume")).message


def test_a_dead_probe_does_not_pass_a_soak_and_the_timer_starts_afresh():
    job = Job(waiting_for("TON(temp > 60, 10)"))
    job.signal(temp=70)
    assert job.at(600).active == ["A"]
    for second in range(600, 610):
        job.at(second).signal(temp=70)
    assert (job.at(609.999).state, job.at(610).state) == ("running", "ended")


@pytest.mark.parametrize(("age", "state"), [(5, "ended"), (5.001, "running"), (None, "running")])
def test_age_runs_on_from_one_job_to_the_next(age, state):
    job = Job(waiting_for("temp > 60"), start=False).at(100)
    job.call("StoreAndStart")
    job.feed(Admit({"temp": 70}, {} if age is None else {"temp": round(100_000 - age * 1000)}))
    assert job.state == state


@pytest.mark.parametrize(
    ("age_ms", "state"), [(5000, "ended"), (5001, "running"), (None, "running")]
)
def test_a_reading_from_the_backlog_is_as_old_as_it_is_said_to_be(age_ms, state):
    job = Job(waiting_for("temp > 60")).at(100)
    job.feed(Signal({"temp": 70}, age_ms))
    assert job.state == state


def test_age_runs_on_through_a_pause():
    job = Job(waiting_for("temp > 60 AND A.T > 1"))
    job.signal(temp=70), job.call("Pause")
    job.at(60).call("Resume")
    assert (job.at(120).active, seen(job)) == (["A"], None)


@pytest.mark.parametrize("signal", [{"name": "b", "type": "boolean"}, None])
@pytest.mark.parametrize(
    ("levels", "fires"),
    [
        ((True, None, True), False),
        ((False, None, True), True),
        ((True, False, True), True),
        ((True, None, False, None, True), True),
    ],
)
def test_an_edge_compares_with_the_last_known_value(signal, levels, fires):
    job = Job(waiting_for("RISING(b)", signal), start=False)
    job.call("StoreAndStart"), job.feed(Admit({"b": levels[0]}, {"b": 0}))
    for level in levels[1:]:
        job.signal(b=level)
    assert (job.state == "ended") is fires


def test_so_does_an_edge_in_a_step_that_starts_while_the_signal_is_unknown():
    chart = recipe("A B C", "A>B if go", "B>C if RISING(b)", signals=[{"name": "b"}])
    job = Job(chart)
    job.signal(b=True), job.signal(b=None), job.signal(go=True), job.signal(b=True)
    assert job.active == ["B"]


def test_a_name_that_was_never_set_counts_as_false():
    job = Job(waiting_for("RISING(b)", None))
    job.signal(b=True)
    assert job.state == "ended"


@pytest.mark.parametrize("signal", [PROBE, None])
def test_known_and_age_read_any_signal(signal):
    job = Job(waiting_for("KNOWN(temp) AND AGE(temp) >= 3", signal))
    job.at(10).signal(temp=20)
    job.at(12).signal(temp=20)
    assert (job.at(14.999).state, job.at(15).state) == ("running", "ended")
    assert job.notes("fired")[0]["values"] == {"temp": 20, "AGE(temp)": 3}


def test_readings_write_no_note():
    job = Job(waiting_for("temp > 149"))
    notes = job.run.notes
    for value in range(100):
        job.signal(temp=value, other=value)
    assert (job.run.notes, len(job.of(Sampled))) == (notes, 100)


def test_nothing_but_a_reading_sets_a_declared_signal():
    job = Job(waiting_for("temp > 60", actions=[push("ask", "A")]), parameters={"temp": 70})
    job.reply("ask", temp=70)
    assert "declared signal" in refusal(job.feed(SetVariable("temp", 70))).message
    assert (job.active, seen(job)) == (["A"], None)


def test_a_sub_recipe_has_its_callers_declarations():
    chart = waiting_for("TRUE", actions=[action("recipe", "soak", "A", work_master="sub")])
    job = Job(chart, subs={"sub": recipe("X Y", "X>Y if TON(temp > 60, 10)")})
    job.signal(temp=70)
    assert job.at(60).active == ["A", "soak/X"]


@pytest.mark.parametrize("name", ["{tank.level}", "tank.level"])
def test_a_tag_with_a_dot_in_its_name(name):
    job = Job(waiting_for(f"{name} > 60", None))
    job.signal(**{"tank.level": 61})
    assert job.state == "ended"


def test_a_nested_value_does_not_stand_in_for_a_declared_tag():
    job = Job(waiting_for("tank.level > 60", {"name": "tank.level", "max": 100}))
    job.signal(tank={"level": 999})
    assert job.state == "running"


@pytest.mark.parametrize(
    ("details", "condition", "halts"),
    [({}, "temp > 60", True), ({"assert": [{"condition": "temp = 1"}]}, "TRUE", False)],
)
def test_an_expressions_error_counts_towards_the_halt_and_an_assertion_not(
    details, condition, halts
):
    station = Station("s")
    for _ in range(3):
        job = Job(recipe("A B", f"A>B if {condition}", details={"A": details}), start=False)
        job.call("StoreAndStart"), job.signal(temp="unavailable" if halts else 2)
        before = job.run
        job.start()
        assert job.outcome == "chart_error"
        station = account(station, before, job.run, [])
    assert bool(station.halted) is halts


@pytest.mark.parametrize("seed", range(40))
def test_a_soak_ends_exactly_when_good_readings_have_covered_it(seed):
    """The model looks at each millisecond, and knows nothing of timers."""
    random, at, readings = Random(seed), 0, {}
    while (at := at + random.choice([1, 20, 50, 99, 100, 101, 102, 30, 60])) < 4_000:
        readings[at] = random.choice([70] * 12 + ["70", 50, None, 999, "off"])
    last, since, expected = None, None, None
    for now in range(5_000):
        if since is not None and now - last <= 100 and now - since >= 300:
            expected = now
            break
        if last is not None and now - last > 100:
            since = None
        if now in readings:
            last, good = now, readings[now] in (70, "70")
            since = (now if since is None else since) if good else None

    job = Job(waiting_for("TON(temp > 60, 0.3)", PROBE | {"max_age_seconds": 0.1}))
    for at, value in readings.items():
        job.at(at / 1000).signal(temp=value)
    assert job.at(5).run.ended == expected

"""A batch of one hour in virtual time, with a loop, and with most of what can go wrong."""

import math

from graph.job.effects import Command, Sampled
from graph.job.inputs import Advance, Answer, Reply, SetVariable, Skip
from graph.job.notes import JournalEntry
from stepchord.operating.job_data import JobData
from store.jobs.series import Series, Trace
from store.jobs.thinning import Point, thin
from tests.support.core import Job, action, assign, push, recipe, switch

HEBREW = "בדוק את הצבע של הדגימה!"


def material(step, name, **parameters):
    return action("material", name, step, "P0", parameters={"material": name, **parameters})


SYRUP = recipe(
    "Fill Sugar Heat Dose Mix Sample Cool Label Drain",
    "Fill>Sugar if level >= 600",
    "Sugar>Heat if Sugar.T >= 120",
    "Heat>Dose if temperature >= setpoint",
    "Dose>Mix",
    "Mix>Dose if Mix.T >= 12 AND doses < 120",
    "Mix>Sample if Mix.T >= 12 AND doses >= 120",
    "Sample>Cool if Sample.T >= 70",
    "Cool>Label if temperature < 30",
    "Label>Drain",
    description="Invert syrup: dissolve the sugar, heat, dose the acid in small shots, and cool.",
    parameters=[
        {"name": "lot", "type": "string", "key": True},
        {"name": "setpoint", "default": 80, "max": 90, "unit": "°C"},
    ],
    variables={"doses": 0},
    signals=[
        {"name": "temperature", "type": "number", "unit": "°C"},
        {"name": "level", "type": "number", "unit": "l"},
        {"name": "agitator", "type": "boolean"},
    ],
    guards=[
        {
            "name": "not_too_hot",
            "condition": "temperature < 95",
            "steps": ["Heat"],
            "message": "The tank is at ${temperature} °C. Let it cool, then resume.",
        }
    ],
    actions=[
        switch("heater", "Heat", while_paused="stop"),
        push("acid", "Dose", "P", retries=2),
        push("print", "Label", "P", on_error="hold"),
        assign("Dose", doses="${doses + 1}"),
        action("prompt", "colour", "Sample", message=HEBREW, fields=[{"name": "seen"}]),
        material("Fill", "water", lot="W-1225", target=600, actual="${level}", unit="l"),
        material("Sugar", "sugar", lot="S-20417", target=400, actual=398.6, unit="kg"),
        material("Dose", "citric acid", lot="C-88", target=10, actual="${acid.ml}", unit="ml"),
        material(
            "Label", "syrup", lot="${lot}", target=850, actual=851.2, unit="l", use="produced"
        ),
    ],
)


def data_of(job, points=1_000):
    """What the stores would have of a job in virtual time."""
    traces = {}
    for each in job.of(Sampled):
        for name, value in each.values.items():
            trace = traces.setdefault((each.sub_recipe, name), Trace(each.sub_recipe, name, []))
            trace.points.append(Point(each.at, each.after_note, value))
    for trace in traces.values():
        trace.points = thin(trace.points, points)
    journal = job.of(JournalEntry)
    return JobData(journal[-1].at, job.run, None, journal, Series(list(traces.values())))


def one_hour(every=5):
    """Run the batch, with a reading `every` so many seconds."""
    job = Job(SYRUP, parameters={"lot": "SY-2612-07"})
    level, temperature, second, answered, since = 0.0, 18.0, 0, 0, {}
    while job.run.open:
        job.at(second := second + every)
        (step,) = job.active or ["Drain"]
        for_seconds = second - since.setdefault(step, second)
        level += every * {"Fill": 2.03, "Sugar": 2.0}.get(step, 0)
        aim = {"Fill": 18, "Sugar": 16, "Heat": 110, "Cool": 29}.get(step, 82)
        if job.run.state != "held":
            temperature += (aim - temperature) * every / (150 if step == "Cool" else 500)
        shown = round(temperature + math.sin(second / 9) / 3, 1)
        shown = 97.4 if second == 700 else None if 2_000 <= second < 2_090 else shown
        job.signal(
            temperature=shown, level=round(level, 1), agitator=step not in ("Fill", "Sample")
        )
        if second == 600:
            job.feed(SetVariable("setpoint", 82, "", "night-shift", "The sugar is coarse"))
        if second == 950:
            job.call("Resume", by="supervisor", comment="A splash on the probe; checked by hand")
        if step == "Sample" and for_seconds == 60:
            (prompt,) = job.run.root.attempts
            job.feed(Answer(prompt, {"seen": "pale \u202egold"}, "laboratory"))
        if step == "Cool" and for_seconds == 480:
            job.feed(Advance("", "", "The cooling water is warm today", "supervisor"))
        if step == "Label" and for_seconds == 45:
            job.feed(Skip(*job.run.root.attempts, "night-shift", "המדפסת תקולה, סומן ביד."))
        while answered < len(commands := job.of(Command)):
            command, answered = commands[answered], answered + 1
            busy = command.type == "acid" and answered % 20 == 0
            error = "the pump is busy" if busy else "out of paper" * (command.type == "print")
            job.feed(Reply(command.id, {"ml": 10 + (answered % 5 - 2) / 10}, error))
        assert second < 5_000, job.active
    return job

"""The promise, checked on a transcript. Nothing here imports the product or looks into Redis.

Each rule yields a sentence for each violation.
"""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from math import inf

from tests.storm import chart
from tests.storm.resuming import resumptions
from tests.storm.story import tag_of_order
from tests.support import devices

RESUME_SECONDS = 10
_REPEAT_SECONDS = 10
"""How late the repeat of a reading can come."""


def check(story, resume_seconds=RESUME_SECONDS):
    """The violations, by the name of the rule. Empty if the promise was kept."""
    found = {rule.__name__: list(rule(story)) for rule in RULES}
    found["work_resumes"] = [
        f"work resumed {seconds:.1f} s after {back.topic} came back at {back.at:.1f}"
        for seconds, back in resumptions(story)
        if seconds > resume_seconds
    ]
    return {name: violations for name, violations in found.items() if violations}


def calls_get_one_answer(story):
    for job in story.jobs:
        for method, statuses in job.answers.items():
            too_late = method == "Abort" and statuses == {8}
            if statuses != {1} and not too_late:
                yield f"{method} of {job} was answered with {sorted(statuses)}"


def jobs_reach_a_result(story):
    for job in story.jobs:
        if not job.plan:
            yield f"{job} has commands or a result, but was never ordered"
        elif job.granted("StoreAndStart") and not job.results:
            yield f"{job} was accepted, and has no result"


def results_never_change(story):
    for job in story.jobs:
        if any(each.data != job.results[0].data for each in job.results):
            yield f"{job} has results that differ"


def actions_start_once(story):
    for job in story.jobs:
        starts = defaultdict(list)
        for command in job.commands:
            starts[_key(command)].append(command)
        for (type_, _), commands in starts.items():
            asked_for = len(commands) <= 1 + chart.RETRIES.get(type_, 0) and all(
                _failed(job, first, before=second.at) or story.may_be_lost(job, {type_})
                for first, second in pairwise(commands)
            )
            if not asked_for:
                yield f"{type_} of {job} was started as {', '.join(c.id for c in commands)}"


def joins_wait_and_fire_once(story):
    for job in story.jobs:
        for join, legs in chart.JOINS.items():
            fired = [command.at for command in job.commands if command.type == join]
            steps = [step for step in job.result.get("steps", ()) if step["step"].lower() == join]
            if len(fired) > 1 or len(steps) > 1:
                yield f"the join before {join} of {job} fired more than once"
            good = (r for r in job.reports if "mdcserrorkind" not in r.attributes)
            if fired and (missing := legs - {_key(r) for r in good if r.at < fired[0]}):
                yield f"the join before {join} of {job} did not wait for {sorted(missing)}"


def readings_count_once_and_in_order(story):
    """Unload waits for the job's pulse, and carries the station's latest `count`.

    A repeat of a reading that the broker lost is the first to arrive, and rightly counts.
    """
    for job in story.jobs:
        for unload in (command for command in job.commands if command.type == "unload"):
            if not (job.pulses and job.pulses[0].at < unload.at):
                yield f"{job} was unloaded before its pulse"
            elif unload.data["count"] < job.pulses[0].data["count"] and not story.broker_died(
                job.pulses[0].at - _REPEAT_SECONDS, unload.at
            ):
                yield f"{job} went back to reading {unload.data['count']} after its pulse"


def valves_are_shut(story):
    """A stop command that a dying broker lost is not sent again, but its station must halt."""
    for job, violation in open_valves(story):
        (valve,) = violation.device.kind.starts
        opened = max(command.at for command in job.commands if command.type == valve)
        halts = (i for i in story.indexes[job.station] if _halts_for(i, job, valve))
        if not any(story.broker_died(opened, halt.at) for halt in halts):
            yield f"{job}: {violation.text}"


def vises_have_one_owner(story):
    """A vise is in use from its clamp until that is answered as off, or its station is released."""
    uses = defaultdict(list)
    for job in story.jobs:
        for clamp in (each for each in job.commands if each.type == "clamp"):
            offs = [each.at for each in job.reports if each.type == "clamp.off"]
            releases = (
                e.at for e in story.releases if e.station == job.station and e.at > clamp.at
            )
            uses[clamp.data["vise"]].append((clamp.at, min((*offs, *releases), default=inf), job))
    for vise, spans in uses.items():
        for (_, until, first), (since, _, second) in pairwise(sorted(spans, key=lambda s: s[0])):
            if since < until:
                yield f"{second} was clamped in {vise} while {first} had it"


def no_vise_is_left_taken(story):
    for resource in story.resources:
        if resource["owner"] or resource["blocked"] or resource["queue"]:
            yield f"at the end, {resource}"


def seq_only_grows(story):
    for station, indexes in story.indexes.items():
        for before, after in pairwise(index.data["seq"] for index in indexes):
            if after <= before:
                yield f"the index of {station} went from seq {before} to {after}"


def index_never_runs_ahead(story):
    retained = {}
    for entry in story.fresh:
        retained[entry.topic] = entry.data
        for listed in entry.data["jobs"] if entry.place == "jobs/state-index" else ():
            for leaf in ("order", "result")[: 1 + listed["has_result"]]:
                topic = f"app/jobs/{entry.station}/{leaf}/{listed['job_order_id']}"
                if not retained.get(topic):
                    yield f"index {entry.data['seq']} came before {topic}"


def retained_topics_end_true(story):
    found = dict(story.found)
    for station in sorted({job.station for job in story.jobs if job.plan}):
        root, listed = f"app/jobs/{station}", {}
        for job in story.jobs:
            if job.station == station and job.results and not job.granted("Clear"):
                response = job.results[0].data
                listed[job.id] = (True, response["JobState"][0]["StateNumber"])
                order = found.pop(f"{root}/order/{job.id}", None)
                if not order or tag_of_order(order) != job.tag:
                    yield f"the retained order of {job} is missing, or another job's"
                if found.pop(f"{root}/result/{job.id}", None) != response:
                    yield f"the retained result of {job} is missing, or not the one published"
        index = found.pop(f"{root}/state-index", {"seq": -1, "jobs": []})
        shown = {
            each["job_order_id"]: (each["has_result"], each["state"][0]["state_number"])
            for each in index["jobs"]
        }
        if wrong := shown.items() ^ listed.items():
            yield f"the retained index of {station} is wrong about {sorted(dict(wrong))}"
        if index["seq"] < max((each.data["seq"] for each in story.indexes[station]), default=0):
            yield f"the retained index of {station} is not the latest"
        if not found.pop(f"{root}/metadata", None):
            yield f"{station} has no retained metadata"
    for topic in found:
        yield f"{topic} is retained, and should not be"


def outcomes_have_a_cause(story):
    finished = [job for job in story.jobs if job.results and job.plan]
    for job in finished:
        outcome = job.result.get("outcome")
        if not outcome:
            yield f"{job} has a result without an outcome"
        elif outcome != planned_outcome(job):
            if job.granted("Abort") or not _lost_by_the_broker(story, job):
                reason = job.result.get("reason", "")
                yield f"{job} is {outcome}, not {planned_outcome(job)}: {reason}"
        elif outcome == "completed":
            steps = sorted(step["step"] for step in job.result["steps"])
            if steps != chart.planned_steps(job.plan["heavy"]):
                yield f"{job} completed by the steps {steps}"
            if odd := set(map(_key, job.commands)) ^ chart.planned_commands(job.plan["heavy"]):
                yield f"{job} completed with these commands missing or unplanned: {sorted(odd)}"
    if len(unplanned(story)) * 2 > len(finished) or not finished:
        yield f"only {len(finished) - len(unplanned(story))} jobs ended as planned"


RULES = (
    calls_get_one_answer,
    jobs_reach_a_result,
    results_never_change,
    actions_start_once,
    joins_wait_and_fire_once,
    readings_count_once_and_in_order,
    valves_are_shut,
    vises_have_one_owner,
    no_vise_is_left_taken,
    seq_only_grows,
    index_never_runs_ahead,
    retained_topics_end_true,
    outcomes_have_a_cause,
)


def planned_outcome(job):
    if job.granted("Abort"):
        return "aborted"
    return "equipment_error" if job.plan["failures"] > chart.RETRIES["drill"] else "completed"


def unplanned(story):
    finished = (job for job in story.jobs if job.results and job.plan)
    return [job for job in finished if job.result.get("outcome") != planned_outcome(job)]


def open_valves(story):
    """Yield what the judge of devices finds on at the transcript's end, each with its job."""
    for job in story.jobs:
        yield from ((job, each) for each in devices.judge(chart.VALVES, _at_the_equipment(job)))


def _at_the_equipment(job):
    history = [devices.Sent(each.at, each.id, each.type, each.data) for each in job.commands]
    history += [
        devices.Answered(each.at, command, "mdcserrorkind" in each.attributes)
        for each in job.reports
        if (command := each.attributes.get("causationid"))
    ]
    return [*sorted(history, key=lambda entry: entry.at), devices.Marked(inf, devices.Mark.AT_REST)]


def _lost_by_the_broker(story, job):
    """The very action that the reason names lost a message in a broker that died."""
    reason = job.result.get("reason", "")
    if not (named := re.search(r'action "(\w+)".* (timed out|failed)', reason)):
        return False
    type_ = f"{named[1]}.off" if "stop" in reason else named[1]
    if named[2] == "failed" and type_ not in chart.RETRIES:
        return False
    if story.may_be_lost(job, {type_}):
        return True
    heard = [each for each in job.commands if each.type == type_.replace(chart.EVENT, "scan")]
    count = Counter(each.type for each in job.commands)
    oil = {"oil": min(chart.TAPS, count["oil.off"] + 1), "oil.off": count["oil"]}
    due = {"tap": chart.TAPS, "drill": 1 + chart.RETRIES["drill"], **oil}.get(type_, 1)
    ended = job.results[0].at
    since = max((each.at for each in heard), default=job.ordered_at)
    taken = job.result["variables"].get("taps", 0) if type_ == "tap" else inf
    never_came = len(heard) < due and len(heard) <= taken
    return never_came and story.broker_died(since, ended)


def _halts_for(index, job, valve):
    return all(f'"{name}"' in index.data.get("halted", "") for name in (job.id, valve))


def _failed(job, command, before):
    replies = (r for r in job.reports if r.attributes.get("causationid") == command.id)
    return any("mdcserrorkind" in reply.attributes and reply.at < before for reply in replies)


def _key(message):
    return message.type, message.data["lap"]

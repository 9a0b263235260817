"""What a subscriber may rely on."""

from urllib.parse import unquote

from tests.support.peer import Peer


def assert_in_order(mes):
    """Replays all that `mes` saw: at no moment may the index name a topic that is not there."""
    mes.settle()
    held, listed, seqs = {"order": set(), "result": set()}, {}, []
    for message in list(mes.seen):
        leaf, _, level = message.topic.removeprefix(f"{mes.root}/").partition("/")
        if leaf == "state-index":
            listed = {job["job_order_id"]: job["has_result"] for job in message.data["jobs"]}
            seqs.append(message.data["seq"])
        elif leaf in held:
            (held[leaf].add if message.payload else held[leaf].discard)(unquote(level))
        assert listed.keys() <= held["order"]
        assert {job for job, has_result in listed.items() if has_result} <= held["result"]
    assert seqs == list(range(seqs[0], seqs[0] + len(seqs)))
    assert listed.keys() == held["order"]
    assert {job for job, has_result in listed.items() if has_result} == held["result"]


def retained(url, station):
    """What a newcomer finds, by the topic's part after the station."""
    root = f"app/jobs/{station}/"
    with Peer(url, f"{root}#") as newcomer:
        newcomer.settle()
        return {each.topic.removeprefix(root): each for each in newcomer.seen if each.retain}


def job_topics(url, station):
    return {leaf for leaf in retained(url, station) if "/" in leaf}


def told(mes):
    """Each status event as (job id, top state), without repeats."""
    mes.settle()
    events = {event.id: event.data for event in mes.events}.values()
    return [(e["JobOrder"]["JobOrderID"], e["JobState"][0]["StateNumber"]) for e in events]

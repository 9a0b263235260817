"""Which commands go while the replicas lack them, however long the outbox is."""

from bridges.equipment.clearance import Clearance
from graph.job.effects import Command
from store import keys
from store.jobs import outbox
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import dump


def queue(db, id, action, *, stops=False):
    command = Command(id, id, {}, "Step", action, 5, stops)
    db.redis.hset(keys.commands("s"), id, dump(outbox.Outgoing(command, "run", "J", {}, 0, 0)))
    db.redis.rpush(keys.outbox("s"), id)


def test_a_stop_behind_a_whole_batch_goes_and_takes_its_start_out(own_redis):
    db = Database(connect(own_redis.url), 60, replicas=1)  # It has none.
    for number in range(outbox.BATCH + 5):
        queue(db, f"dose-{number}", "dose")
    queue(db, "open", "valve")
    queue(db, "shut", "valve", stops=True)
    queue(db, "open-again", "valve")
    clearance = Clearance(db)
    for _ in range(2):
        cleared = clearance.clear("s", outbox.work(db, ["s"])[1][0], in_flight=())
    assert [each.command.id for each in cleared.commands] == ["shut"]
    assert [each.command.id for each in cleared.overtaken] == ["open"]

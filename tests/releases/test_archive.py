"""The archiver's first start takes over what a release has left, and follows those jobs on."""

import json
import sys
from contextlib import closing

import pytest

from store import keys
from store.redis.scanning import key_endings
from tests.archive.conftest import archive_url, postgresql  # noqa: F401
from tests.archive.rig import Rig
from tests.releases.test_upgrade import Upgrade
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, pytest.mark.mosquitto, pytest.mark.timeout(600)]


def test_the_takeover(release, own_plant, mes, equipment, inside, archive_url):  # noqa: F811
    upgrade = Upgrade(own_plant, mes, equipment, inside)
    own_plant.python = release.python
    own_plant.start_all()
    upgrade.leave_jobs_in_mid_run()
    upgrade.call("Clear", "finished")
    upgrade.stop_with_work_owed()

    own_plant.python = sys.executable
    own_plant.configure(archive_url=archive_url)
    own_plant.spawn("archiver")
    equipment.auto_reply({"*": lambda command: {}})
    own_plant.start_all()
    upgrade.call("Resume", "held"), upgrade.call("Start", "stored")
    mes.result("held"), mes.result("stored"), mes.result("joining")
    until(lambda: "has taken over" in own_plant.log("archiver"))
    for role in "beat", "worker", "equipment":
        own_plant.stop(role)

    with closing(Rig(own_plant.settings.redis, archive_url)) as rig:
        until(lambda: not rig.lag.journal)
        runs = key_endings(rig.redis, keys.run(""))
        assert sorted(rig.column("SELECT run_id FROM jobs")) == runs
        for run_id in runs:
            rig.assert_complete(run_id)
        states = dict(rig.sql("SELECT job_id, state FROM jobs"))
        expected = {"finished": "gone", "held": "ended", "paused": "suspended"}
        assert expected.items() <= states.items()
        orders = [json.loads(sent)[1] for sent in rig.column("SELECT sent FROM archive_orders")]
        assert sorted(each["JobOrderID"] for each in orders) == sorted({*states} - {"always:lamp"})
        assert not rig.sql("SELECT * FROM archive_set_aside")

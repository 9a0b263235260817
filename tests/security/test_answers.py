"""Answers to equipment, under the example ACL."""

import pytest

from bridges.mqtt.envelope import Envelope, decode, encode
from bridges.mqtt.link import Link
from recipes.reader import DATASCHEMA
from stepchord.mes.client import MesClient
from stepchord.mes.connection import next_message
from tests.mqtt.test_link import send
from tests.security.test_plant import STATION, up  # noqa: F401
from tests.support.core import pull, recipe
from tests.support.waiting import until


@pytest.mark.slow
def test_an_answer_that_the_broker_refuses_blocks_nothing(site, up):  # noqa: F811
    actions = [pull("next", step, parameters={"step": step}) for step in "AB"]
    master = {"ID": "wm", "dataschema": DATASCHEMA, "data": recipe("A B", "A>B", actions=actions)}
    root = f"app/equipment/{STATION}"
    with (
        MesClient(site.settings("mes").mqtt, STATION) as mes,
        Link(site.equipment_url(STATION), "asker", session=False) as asker,
    ):
        asker.subscribe([f"{root}/answers"], retained=False)
        mes.configure("workmaster", master)
        mes.store_and_start({"JobOrderID": "asks", "WorkMasterID": "wm"})
        for id, topic in ("1", "not/in/the/acl"), ("2", f"{root}/answers"):
            request = Envelope(id, "press", "next", {}, {"joborderid": "asks"})
            assert send(asker, encode(request, f"{root}/events", response_topic=topic)) == [""]
        assert decode(next_message(asker, 20)).data == {"step": "B"}
        assert mes.wait_result("asks", 20).outcome == "completed"
    until(lambda: any("the broker refused" in line for line in list(up.log)))

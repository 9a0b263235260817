"""A broker that refuses a stop command, as one does whose quota is used up."""

from math import inf

import pytest

from tests.gateway.cable import Cable
from tests.support.core import push, recipe, switch

_PUBLISH_AT_QOS_1, _QUOTA_EXCEEDED = b"\x32", b"\x97"


class Quota(Cable):
    """Answers so many publishes of `valve.off` itself, with a refusal."""

    def __init__(self, url, refusals):
        super().__init__(url)
        self.refusals, self.refused = refusals, 0

    def _relay(self, client, server):
        quota = self

        class Server:
            recv, shutdown, unread = server.recv, server.shutdown, b""

            def sendall(self, data):
                self.unread += data
                while found := _first_packet(self.unread):
                    head, body = found
                    self.unread = self.unread[len(head + body) :]
                    is_stop = head[:1] == _PUBLISH_AT_QOS_1 and b"valve.off" in body
                    if is_stop and quota.refused < quota.refusals:
                        quota.refused += 1
                        packet_id = body[2 + int.from_bytes(body[:2]) :][:2]
                        client.sendall(b"\x40\x03" + packet_id + _QUOTA_EXCEEDED)
                    else:
                        server.sendall(head + body)

        super()._relay(client, Server())


def _first_packet(data):
    length = 0
    for place, byte in enumerate(data[1:5]):
        length |= (byte & 127) << (7 * place)
        if byte < 128:
            body = data[place + 2 :][:length]
            return (data[: place + 2], body) if len(body) == length else None
    return None


def run_a_job(site, mes, equipment, quota, seconds):
    site.start_all(without=["equipment"])
    site.configure(mqtt_url=quota.url)
    site.start("equipment")
    equipment.auto_reply({"*": {}})
    actions = [switch("valve", "A", stop_timeout_seconds=seconds), push("next", "B")]
    mes.store_recipe("wm", recipe("A B", "A>B", actions=actions))
    mes.start("J", "wm")
    return mes.result("J")


def test_it_is_tried_again(site, mes, equipment):
    with Quota(site.broker.url, refusals=2) as quota:
        assert run_a_job(site, mes, equipment, quota, 30).value("outcome") == "completed"
    assert [each.type for each in equipment.commands] == ["valve.on", "valve.off", "next"]
    assert quota.refused == 2


@pytest.mark.slow
def test_at_its_timeout_the_station_halts_and_names_the_refusal(site, mes, equipment):
    with Quota(site.broker.url, refusals=inf) as quota:
        assert run_a_job(site, mes, equipment, quota, 10).value("outcome") == "equipment_error"
    assert "Quota exceeded" in mes.wait(lambda: mes.indexes[-1].get("halted"), "a halt")
    assert quota.refused > 2

"""Some minutes without the MES, at one job every 3 s. Time is compressed: no job waits."""

import pytest

from stepchord import MesClient
from tests.client.support import MASTERS, order, results_listed
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes


@pytest.mark.mosquitto  # The fallback broker takes minutes for so many round trips.
@pytest.mark.parametrize("minutes", [3, pytest.param(30, marks=pytest.mark.slow)])
def test_the_mes_comes_back_to_every_result(plant, station, minutes):
    jobs = minutes * 60 // 3
    url = plant.settings.mqtt
    job_ids = [f"J-{number:03}" for number in range(jobs)]
    with MesClient(url, station, timeout=30) as mes:
        mes.configure("workmaster", MASTERS)
        # The first job keeps the station's one place until the MES has gone.
        for number, job_id in enumerate(job_ids):
            mes.store_and_start(order(job_id, "at-once" if number else "waits", number=number))
        until(lambda: len(mes.index().jobs) == jobs)
        assert results_listed(mes) == 0
        last_seq = mes.last_seq

    with Equipment(url, station) as equipment, MesClient(url, station, timeout=30) as observer:
        equipment.event("go", {}, job=job_ids[0])
        observer.wait_result(job_ids[-1], 90)
        until(lambda: results_listed(observer) == jobs)

    taken = []
    with MesClient(url, station, timeout=30, last_seq=last_seq) as mes:
        report = mes.resync(taken.append)
        assert (report.gap, report.taken) == (True, jobs)
        assert report.seq > last_seq + 1
        assert sorted((each.job_id, each.outcome, each.variables) for each in taken) == [
            (job_id, "completed", {"number": number}) for number, job_id in enumerate(job_ids)
        ]
        until(lambda: not mes.index().jobs)

    with Mes(url, station) as newcomer:
        newcomer.settle()
        left = {each.topic.removeprefix(newcomer.root) for each in newcomer.seen if each.retain}
    assert left == {"/state-index", "/metadata"}

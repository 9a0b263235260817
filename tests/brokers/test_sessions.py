"""A session that the broker cuts short, or loses."""

import time

import pytest

from bridges.mqtt.link import Link
from bridges.sessions import watch_session
from engine.apply import Engine
from engine.settings import Settings
from stepchord.operating.overview import notices
from tests.brokers.ejabberd import ejabberd
from tests.support.waiting import until


def connect(redis_url, url, station):
    """As a bridge that has just started. Returns the station's notices."""
    engine = Engine(Settings(redis_url=redis_url, mqtt_url=url))
    with Link(url, station, session=True) as link:
        watch_session(engine, link, station, [station])
    return [each.reason for each in notices(engine.db, station)]


@pytest.mark.mosquitto
def test_only_a_lost_session_is_told(redis_url, mqtt_url, station, caplog):
    assert connect(redis_url, mqtt_url, station) == connect(redis_url, mqtt_url, station) == []
    assert not caplog.text
    Link(mqtt_url, station, session=False).close()
    (told,) = connect(redis_url, mqtt_url, station)
    assert "has lost our session, and" in told
    assert "has lost our session" in caplog.text


@pytest.mark.slow
def test_a_short_session_is_told_at_its_start_and_end(redis_url, station, tmp_path, caplog):
    with ejabberd(tmp_path, session_expiry=1) as broker:
        assert connect(redis_url, broker.url, station) == []
        assert "keeps a session for only 1 s" in caplog.text

        def stay_away():
            time.sleep(2)  # Asking whether the session has ended would renew it.
            return connect(redis_url, broker.url, station)

        (told,) = until(stay_away)
    assert "has lost our session (it keeps one for only 1 s)" in told

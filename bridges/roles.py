"""Running a bridge: standing by until its lease is free, and starting afresh after any failure.

A bridge keeps nothing that Redis and the broker do not have. So whatever goes wrong, it drops
its connections and begins again, exactly as its standby would.
"""

import gc
import logging
import signal
from collections.abc import Callable, Sequence
from importlib import import_module

from redis import RedisError

from bridges.runtime import Duty
from engine.apply import Engine
from engine.log_limits import sparing_logger
from engine.plugins.loading import PluginError
from engine.settings import Settings
from store.monitoring import presence
from store.redis.format import NewerFormat
from store.redis.lease import LeaseLost

log = sparing_logger(__name__)

_RETRY_SECONDS = 0.5


def run_bridge(role: str, settings: Settings, stations: Sequence[str]) -> int:
    serve: Callable[[Duty], None] = import_module(f"bridges.{role}.bridge").serve
    duty = Duty(role, Engine(settings), stations)
    duty.engine.lease = duty.lease
    try:
        _ = duty.engine.plugins
    except PluginError as error:
        log.error("%s", error)
        return 2
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: duty.stopping.set())
    gc.freeze()  # A full collection of all that is imported would hold up a reply.
    last_said = ""
    while not duty.stopping.is_set():
        news, unexpected = "", False
        try:
            if not (news := _why_stand_by(duty)):
                with duty.lease_kept():
                    try:
                        serve(duty)
                    finally:
                        last_said = "" if duty.working else last_said
        except (LeaseLost, ConnectionError, NewerFormat) as error:
            news = str(error)
        except RedisError as error:
            news = f"Redis is not available: {error}"
        except Exception as error:
            news, unexpected = f"starting afresh after {error!r}", True
            if news != last_said:
                log.exception(news)
        if news and news != last_said and not unexpected:
            log.log(logging.INFO if news.startswith("standing by") else logging.WARNING, news)
        last_said = news
        if not duty.stopping.is_set():
            duty.waits(presence.LEASE if news.startswith("standing by") else presence.START)
        duty.stopping.wait(_RETRY_SECONDS)
    return 0


def _why_stand_by(duty: Duty) -> str:
    """Nothing, if this process now holds the lease."""
    if duty.lease.take():
        return ""
    if (theirs := duty.lease.rival) is None:
        return "standing by: another process holds the lease"
    return f"standing by: another process serves {', '.join(theirs) or 'every station'}"

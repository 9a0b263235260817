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

from bridges.runtime import BridgeRuntime, OtherPlant
from engine.apply import Engine
from engine.log_limits import rate_limited_logger
from engine.plugins.loading import PluginError
from engine.settings import Settings
from store.monitoring import presence
from store.redis.format import NewerFormat
from store.redis.lease import LeaseLost
from store.redis.transaction import Transaction
from store.stations import vouching

log = rate_limited_logger(__name__)

_RETRY_SECONDS = 0.5


def run_bridge(role: str, settings: Settings, stations: Sequence[str]) -> int:
    serve: Callable[[BridgeRuntime], None] = import_module(f"bridges.{role}.bridge").serve
    runtime = BridgeRuntime(role, Engine(settings), stations)
    runtime.engine.lease = runtime.lease
    try:
        _ = runtime.engine.plugins
    except PluginError as error:
        log.error("%s", error)
        return 2
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: runtime.stopping.set())
    gc.freeze()  # A full garbage collection of all that is imported would delay a reply.
    last_said = ""
    while not runtime.stopping.is_set():
        news, unexpected = "", False
        try:
            runtime.look_back()
            runtime.give_way_to_a_twin()
            if not (news := _why_stand_by(runtime)):
                with runtime.renewing_lease():
                    try:
                        _listen_for_another_plant(runtime)
                        serve(runtime)
                    finally:
                        last_said = "" if runtime.working else last_said
        except (LeaseLost, ConnectionError, NewerFormat, OtherPlant) as error:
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
        if not runtime.stopping.is_set():
            runtime.waits(presence.LEASE if news.startswith("standing by") else presence.START)
            runtime.rivals.listen()  # So that a standby need not listen first when it takes over.
        runtime.stopping.wait(_RETRY_SECONDS)
    return 0


def _listen_for_another_plant(runtime: BridgeRuntime) -> None:
    """A plant that is at work already has no need to wait and listen first."""
    runtime.rivals.connect()
    if not vouching.is_any_vouched_for(Transaction(runtime.engine.db)):
        runtime.rivals.listen_long_enough()
    runtime.rivals.listen()
    runtime.give_way_to_a_twin()


def _why_stand_by(runtime: BridgeRuntime) -> str:
    """Try to take the lease.

    Returns why this bridge must stand by, or empty text if it need not.
    """
    if runtime.lease.take():
        return ""
    if (theirs := runtime.lease.rival) is None:
        return "standing by: another process holds the lease"
    return f"standing by: another process serves {', '.join(theirs) or 'every station'}"

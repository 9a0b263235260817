import click

from stepchord.cli.via_redis import RedisSession, via_redis
from stepchord.terminal import say


@click.command("restored")
@via_redis(station_required=False)
def command(session: RedisSession) -> None:
    """Say that Redis has been restored from a backup, before the roles start again.

    Each station halts, and its running jobs are held, until an operator has compared them with the
    equipment. The next index has a higher `seq` than any that the MES has seen.
    """
    from stepchord.operating.acts import restored

    stations = restored(session.engine, [session.station] if session.station else None)
    if not session.printed_json({"halted": stations}):
        say(f"halted: {', '.join(stations) or 'no station is known'}")
        say("`stepchord station status` says what to check before you release each.")

"""What the page reads and does, as JSON. The rules are all in `stepchord.operating`."""

import asyncio
import re
import time
from collections.abc import Callable
from typing import Any

import msgspec
from tornado.web import HTTPError

from graph.copying import replace
from graph.job.lifecycle import State
from graph.names import quote
from stepchord.console.handler import POLICY, Handler, refuse
from stepchord.operating import acts
from stepchord.operating.arguments import search_terms
from stepchord.operating.discarding import discard
from stepchord.operating.history import PastJob, history
from stepchord.operating.job import JobView, job_view
from stepchord.operating.overview import notices, overview
from stepchord.operating.record import MEDIA_TYPES, export
from stepchord.operating.sources import Sources
from stepchord.operating.work_masters import work_masters
from store.stations.record import station_names

_NO_JOB = "There is no such job, or its record has expired."
_SHARED_SECONDS = 0.5


class SharedOverview:
    """One reading of the overview, which all requests share for half a second.

    Every screen polls the overview, and it is the most costly thing to read.
    """

    def __init__(self) -> None:
        self._reading: asyncio.Future[Any] | None = None
        self._begun = 0.0

    async def read(self, handler: Handler) -> object:
        now = time.monotonic()
        if not self._reading or (self._reading.done() and now > self._begun + _SHARED_SECONDS):
            self._begun = now
            self._reading = asyncio.ensure_future(handler.off_loop(overview, handler.engine.db))
        return await asyncio.shield(self._reading)


class Overview(Handler):
    def initialize(self, shared: SharedOverview) -> None:
        self._shared = shared

    async def get(self) -> None:
        self.send(await self._shared.read(self))


class Station(Handler):
    async def get(self) -> None:
        db, name = self.engine.db, self.exact("station")
        if name not in await self.off_loop(station_names, db.redis):
            raise refuse(404, f"There is no station {quote(name)}.")
        self.send((await self.off_loop(overview, db, [name])).stations[0])


class Notices(Handler):
    async def get(self) -> None:
        self.send(await self.off_loop(notices, self.engine.db, self.exact("station")))


class WorkMasters(Handler):
    async def get(self) -> None:
        self.send(await self.off_loop(work_masters, self.engine.db, self.exact("station")))


class History(Handler):
    async def get(self) -> None:
        self.send(await self.find(self.exact("station")))

    async def find(self, station: str) -> list[PastJob]:
        find, since, until = (self.exact(name, "") for name in ("find", "since", "until"))
        before = self.exact("before", "") or None
        return await self.off_loop(
            lambda: history(self.sources, station, before, **search_terms(find, since, until)),
            past=True,
        )


class Search(History):
    """The history of any station, with a warning if Redis or the archive could not be read."""

    async def get(self) -> None:
        jobs = await self.find(self.exact("station", ""))
        self.send({"jobs": jobs, "warnings": self.sources.warnings})


class OfJob(Handler):
    """Any view of one job. With `past`, it reads the archive even while Redis has the job."""

    def initialize(self, view: Callable[[Sources, str], object], past: bool = False) -> None:
        self._view, self._past = view, past

    async def get(self) -> None:
        found = await self.off_loop(self._view, self.sources, self.exact("run"), past=self._past)
        if found is None:
            raise _no_job(self.sources)
        self.send(found)


def job(sources: Sources, run_id: str) -> JobView | None:
    """A job that only the archive has takes no verb, and waits for nothing."""
    if (view := job_view(sources.db, run_id)) or not (found := sources.run(run_id)):
        return view
    run = replace(found.run, state=State.GONE) if found.fate else found.run
    view = job_view(sources.db, run_id, run)
    return view and replace(
        view, state_text=found.state_text, allowed=(), waits=(), prompts=(), held=(), guards=()
    )


def _no_job(sources: Sources) -> HTTPError:
    return refuse(404, " ".join([_NO_JOB, *(f"Warning: {each}." for each in sources.warnings)]))


class Record(Handler):
    async def get(self) -> None:
        run_id, format = self.exact("run"), self.exact("format")
        if (found := await self.off_loop(self.sources.run, run_id, past=True)) is None:
            raise _no_job(self.sources)
        journal = self.exact("journal", "") not in ("", "0", "false")
        self.write(await self.off_loop(export, self.sources, run_id, format, journal, past=True))
        run = found.run
        name = re.sub(r"[^A-Za-z0-9.-]+", "_", f"batch-{run.station}-{run.order.job_id}")[:120]
        manner = "inline" if format == "html" else "attachment"
        self.set_header("Content-Disposition", f'{manner}; filename="{name}.{format}"')
        self.set_header("Content-Type", MEDIA_TYPES[format])
        # The printable page carries its own style, so that a saved copy stands alone.
        policy = POLICY.replace("style-src 'self'", "style-src 'unsafe-inline'")
        self.set_header("Content-Security-Policy", policy.replace("'self'", "'none'"))


class _Act(msgspec.Struct, forbid_unknown_fields=True):
    run: str
    verb: str
    arguments: dict[str, Any] = {}


class Act(Handler):
    open_to_operators = True

    async def post(self) -> None:
        act = self.body(_Act)
        if act.verb not in acts.OF_OPERATORS:
            self.require_engineer(f"use {quote(act.verb)}")
        given = (act.run, act.verb, act.arguments, self.operator)
        warnings = await self.off_loop(acts.act, self.engine, *given)
        self.send({"warnings": warnings} if warnings else {})


class _Discard(msgspec.Struct, forbid_unknown_fields=True):
    station: str
    run: str


class Discard(Handler):
    async def post(self) -> None:
        asked = self.body(_Discard)
        halted = await self.off_loop(discard, self.engine, asked.station, asked.run, self.operator)
        self.send({"halted": halted})


class _Release(msgspec.Struct, forbid_unknown_fields=True):
    station: str


class Release(Handler):
    async def post(self) -> None:
        await self.off_loop(acts.release, self.engine, self.body(_Release).station, self.operator)
        self.send({})

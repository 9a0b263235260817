"""What the console's handlers share: a strict content policy, and Redis kept off the loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
from redis import RedisError
from tornado.web import HTTPError

from graph.job.lifecycle import Refusal, ReturnStatus
from stepchord.flower.access import Page
from stepchord.operating.sources import Sources

if TYPE_CHECKING:
    from store.archive.database import Archive

T = TypeVar("T")

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_TIMEOUT_SECONDS = 10
_STATUS = {ReturnStatus.UNKNOWN_JOB: 404, ReturnStatus.INVALID_REQUEST: 400}

# Two pools, so that an Abort never queues behind the polls of many screens.
_READERS = ThreadPoolExecutor(4, "console-reader")
_WRITERS = ThreadPoolExecutor(4, "console-writer")
# And a third, so that a slow archive does not keep the screens from being live.
_HISTORIANS = ThreadPoolExecutor(4, "console-history")
_ARCHIVES: "dict[str, Archive]" = {}


class Handler(Page):
    def set_default_headers(self) -> None:
        super().set_default_headers()
        self.set_header("Content-Security-Policy", POLICY)
        self.set_header("Cache-Control", "private, no-cache")

    @cached_property
    def sources(self) -> Sources:
        return Sources(self.engine.db, self.engine.settings, _ARCHIVES)

    async def off_loop(
        self, work: Callable[..., T], *arguments: Any, past: bool = False, reads_only: bool = False
    ) -> T:
        """Run `work` in a thread, and turn its failures into HTTP errors.

        Work that has not begun within the timeout is dropped, so that no control acts minutes late.
        `past` is for work that reads the archive, and `reads_only` for a POST that changes nothing.
        """
        writes = self.request.method == "POST" and not reads_only
        pool = _WRITERS if writes else _HISTORIANS if past else _READERS
        running = asyncio.get_running_loop().run_in_executor(pool, work, *arguments)
        try:
            return await asyncio.wait_for(running, _TIMEOUT_SECONDS)
        except Refusal as refusal:
            raise refuse(_STATUS.get(refusal.status, 409), refusal.message) from None
        except (RedisError, TimeoutError) as error:
            either = past and isinstance(error, TimeoutError) and _ARCHIVES
            store = "Redis or the archive" if either else "Redis"
            raise refuse(503, f"{store} does not answer.") from None

    def send(self, data: Any) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(msgspec.json.encode(data))

    def exact(self, name: str, default: str | None = None) -> str:
        """A query argument exactly as it was sent.

        Tornado's reader trims it, and blanks control codes.
        """
        if values := self.request.query_arguments.get(name):
            return self.decode_argument(values[-1], name)
        if default is None:
            raise refuse(400, f"the argument {name} is missing")
        return default

    def body(self, shape: type[T]) -> T:
        try:
            return msgspec.json.decode(self.request.body, type=shape)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise refuse(400, f"the request cannot be read: {error}") from None

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        """Log only real errors.

        Operators see a refusal, and polling screens would fill the log with it.
        """
        if not isinstance(error, HTTPError):
            super().log_exception(kind, error, trace)


def refuse(status: int, message: str) -> HTTPError:
    return HTTPError(status, "%s", message)

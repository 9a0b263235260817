"""The editor's web server. It answers only the page at its own secret address, on loopback."""

import hmac
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct, structs
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from engine.plugins.loading import Plugins
from graph.job.typed import Unreadable
from recipes.files import FileError
from stepchord.editor import editing
from stepchord.editor.background import Background
from stepchord.editor.document import Document
from stepchord.editor.editing.edits import Insert, Set
from stepchord.editor.file import ChangedOnDisk
from stepchord.editor.playing import play
from stepchord.editor.review import reviews
from stepchord.editor.sketch import sketch
from stepchord.editor.typed import Kind, value_of

_LOOPBACK = "127.0.0.1"
_LARGEST_REQUEST = 8 << 20
_OWN_FAULT = "The editor met a fault of its own. Its terminal has the details."
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FOLDERS = {name: Path(__file__).parents[1] / name / "static" for name in ("editor", "console")}
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@dataclass(slots=True)
class Editor:
    document: Document
    plugins: Plugins
    host: str = ""
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    checker: Background = field(default_factory=Background)
    player: Background = field(default_factory=Background)

    def listen(self) -> str:
        """Begin to serve on a free port, and return the page's address."""
        sockets = bind_sockets(0, _LOOPBACK)
        self.host = f"{_LOOPBACK}:{sockets[0].getsockname()[1]}"
        routes = {
            "": _Page,
            r"(editor|console)/([^/]+)": _Asset,
            "(schema|state|status|check|play)": _Question,
            "change": _Change,
        }
        application = Application(
            [(f"/[^/]*/{path}", handler) for path, handler in routes.items()],
            default_handler_class=_Unknown,
            log_function=lambda _: None,  # A line of the log would have the secret in it.
            editor=self,
        )
        HTTPServer(application, max_body_size=_LARGEST_REQUEST).add_sockets(sockets)
        return f"http://{self.host}/{self.secret}/"

    def stop_work(self) -> None:
        self.checker.cancel()
        self.player.cancel()


class _Request(Struct, forbid_unknown_fields=True):
    revision: int
    """That of the text which the page shows."""
    do: editing.Edit | Literal["undo", "redo", "save", "reload"]
    selected: editing.Path = ()
    typed: Kind | None = None
    """If given, the edit's value is the text of a field that takes this kind of value."""


class _Handler(RequestHandler):
    @property
    def editor(self) -> Editor:
        editor: Editor = self.settings["editor"]
        return editor

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        request, own = self.request, f"http://{self.editor.host}"
        secret = request.path.removeprefix("/").partition("/")[0]
        origin = request.headers.get("Origin", own if request.method == "GET" else None)
        if not (
            hmac.compare_digest(secret.encode(errors="replace"), self.editor.secret.encode())
            and (request.host, origin) == (self.editor.host, own)
        ):
            raise _refuse(403, "Open the address that `stepchord edit` printed.")

    def send(self, data: Any) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(data if isinstance(data, bytes) else msgspec.json.encode(data))

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        self.set_header("Content-Type", "text/plain; charset=UTF-8")
        if isinstance(error, HTTPError):
            self.write(error.get_message() or self._reason)
        else:
            self.write(_OWN_FAULT)

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if not isinstance(error, HTTPError):
            super().log_exception(kind, error, trace)

    def _request_summary(self) -> str:
        return f"{self.request.method} {self.request.path.rpartition('/')[2]}"


class _Unknown(_Handler):
    def get(self) -> None:
        raise _refuse(404, "Open the address that `stepchord edit` printed, with its last slash.")


class _Page(_Handler):
    def get(self) -> None:
        self.write((_FOLDERS["editor"] / "index.html").read_bytes())


class _Asset(_Handler):
    def get(self, folder: str, name: str) -> None:
        path = next((each for each in _FOLDERS[folder].iterdir() if each.name == name), None)
        if path is None or path.suffix not in _TYPES:
            raise HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=UTF-8")
        self.write(path.read_bytes())


class _Question(_Handler):
    async def get(self, subject: str) -> None:
        editor, document = self.editor, self.editor.document
        match subject:
            case "schema":
                self.send((files("recipes") / "recipe.schema.json").read_bytes())
            case "state":
                self.send(_state(document))
            case "status":
                self.send(_status(document))
            case "check":
                await self._stream(editor.checker, partial(reviews, document, editor.plugins))
            case "play":
                case = self.get_query_argument("case", "", strip=False)
                readers = editor.plugins.readers
                await self._stream(editor.player, lambda: [play(document, readers, case)])

    async def _stream(self, background: Background, work: Callable[[], Iterable[object]]) -> None:
        """Send a line of JSON for each result. Work that was cancelled has fewer, or none."""
        self.set_header("Content-Type", "application/x-ndjson")
        try:
            async for result in background.results(work):
                self.write(result + b"\n")
                self.flush()
        except ChildProcessError:
            self.write(msgspec.json.encode({"failure": _OWN_FAULT}) + b"\n")


class _Change(_Handler):
    def post(self) -> None:
        document = self.editor.document
        try:
            request = msgspec.json.decode(self.request.body, type=_Request)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise _refuse(400, f"The request cannot be read: {error}") from None
        if request.revision != document.revision:
            raise _refuse(409, "The recipe was changed in another window. Look, and try again.")
        try:
            remarks = self._do(request, document)
        except (editing.EditRefused, FileError) as error:
            raise _refuse(422, str(error)) from None
        except Unreadable as error:
            raise _refuse(422, f"This {error}.") from None
        except ChangedOnDisk:
            raise _refuse(409, "Not saved: another program has changed the file.") from None
        except OSError as error:
            raise _refuse(422, f"Not saved: {error.strerror}. Download keeps your text.") from None
        if document.revision != request.revision:
            self.editor.stop_work()
        self.send(_state(document) | {"remarks": remarks})

    def _do(self, request: _Request, document: Document) -> tuple[str, ...]:
        if isinstance(edit := request.do, str):
            getattr(document, edit)()
            return ()
        if request.typed and isinstance(edit, Set | Insert) and isinstance(edit.value, str):
            edit = structs.replace(edit, value=value_of(edit.value, request.typed))
        return document.edit(edit, request.selected)


def _status(document: Document) -> dict[str, Any]:
    return {
        "revision": document.revision,
        "unsaved": document.unsaved,
        "exists": document.file.exists,
        "changedOnDisk": document.file.has_changed(),
    }


def _state(document: Document) -> dict[str, Any]:
    return _status(document) | {
        "name": document.path.name.encode(errors="replace").decode(),
        "text": document.text,
        "savedText": document.file.text,
        "data": document.data,
        "drawing": sketch(document.data),
        "selected": document.selected,
        "canUndo": bool(document.past),
        "canRedo": bool(document.future),
    }


def _refuse(status: int, message: str) -> HTTPError:
    return HTTPError(status, "%s", message)

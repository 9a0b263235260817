"""Access control for Flower's pages and ours: the login, and one check on every control."""

import hmac
from base64 import b64decode
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from tornado.web import HTTPError, RequestHandler

from engine.apply import Engine
from graph.names import fold
from stepchord.flower.templates import AmendingLoader

if TYPE_CHECKING:
    BaseHandler = RequestHandler
else:
    from flower.views import BaseHandler


class Guarded(BaseHandler):
    """What every handler of the server has in common, Flower's own included."""

    application: Any
    open_to_operators = False
    """Whether an operator's login may POST here. It may read everything."""

    def set_default_headers(self) -> None:
        """Replace Flower's own headers, which may open its API to pages of any origin."""
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("X-Frame-Options", "SAMEORIGIN")

    def get_current_user(self) -> Any:
        """The name that logged in, or True if no login is set.

        Flower's own method drops the name.
        """
        options = self.application.options
        if options.basic_auth and not options.auth:
            return _name_in(self.request.headers.get("Authorization", ""), options.basic_auth)
        return super().get_current_user()

    @property
    def is_engineer(self) -> bool:
        """Whether whoever is asking may use every control, as all but the listed operators may."""
        name, operators = self.current_user, self.application.engine.settings.flower_operators
        return not (isinstance(name, str) and fold(name) in {fold(user_of(o)) for o in operators})

    def require_engineer(self, what: str = "do this") -> None:
        if not self.is_engineer:
            raise HTTPError(403, "%s", f"An operator's login may not {what}. Ask an engineer.")

    def require_login(self) -> None:
        if self.current_user:
            return
        if self.request.method not in ("GET", "HEAD"):
            raise HTTPError(403, "Log in first")
        self.redirect(self.get_login_url())

    def check_xsrf_cookie(self) -> None:
        """Refuse a request from another site, or without the token.

        Flower skips this check if no login is set. It also skips it for a password, which the
        browser sends by itself.
        """
        _ = self.current_user  # So that a missing password is asked for first.
        headers = self.request.headers
        # The token alone is not enough: a page on another port of this host can read its cookie.
        if site := headers.get("Sec-Fetch-Site"):
            foreign = site != "same-origin"
        else:
            foreign = "Origin" in headers and urlsplit(headers["Origin"]).netloc != headers["Host"]
        if foreign:
            raise HTTPError(403, "Requests from another site are refused")
        if self.needs_token:
            RequestHandler.check_xsrf_cookie(self)

    @property
    def needs_token(self) -> bool:
        return True

    def create_template_loader(self, template_path: str) -> AmendingLoader:
        return AmendingLoader(template_path)


class Page(Guarded):
    """The base of our handlers. One that overrides `prepare` must call this one first."""

    @property
    def engine(self) -> Engine:
        engine: Engine = self.application.engine
        return engine

    @property
    def operator(self) -> str:
        """Who is asking, for the journal."""
        name = self.current_user
        return name if isinstance(name, str) else f"console at {self.request.remote_ip}"

    @property
    def read_only(self) -> bool:
        return bool(self.application.options.read_only)

    def check_xsrf_cookie(self) -> None:
        """Do nothing here. `prepare` makes the check, because Tornado would skip some methods."""

    def prepare(self) -> None:
        self.require_login()
        if self.request.method not in ("GET", "HEAD"):
            if self.read_only:
                raise HTTPError(403, "This server is read-only")
            super().check_xsrf_cookie()
            if not self.open_to_operators:
                self.require_engineer()

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        """Send the reason for an error as plain text."""
        error = kwargs["exc_info"][1] if "exc_info" in kwargs else None
        message = error.get_message() if isinstance(error, HTTPError) else None
        if status_code == 401:
            self.set_header("WWW-Authenticate", 'Basic realm="flower"')
        self.set_header("Content-Type", "text/plain; charset=UTF-8")
        self.finish(message or self._reason)


def user_of(login: str) -> str:
    return login.partition(":")[0]


def _name_in(authorization: str, logins: list[str]) -> str:
    scheme, _, encoded = authorization.partition(" ")
    try:
        given = b64decode(encoded) if scheme.lower() == "basic" else b""
    except ValueError:
        given = b""
    for login in logins:
        if given and hmac.compare_digest(login.encode(), given):
            return user_of(login)
    raise HTTPError(401)

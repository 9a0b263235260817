"""The page itself, and its scripts and style sheet. They too are behind the login."""

from pathlib import Path

from tornado.template import Template
from tornado.web import HTTPError

from stepchord.console.handler import Handler

_FOLDER = Path(__file__).parent / "static"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class AddSlash(Handler):
    def get(self) -> None:
        """Redirect to `console/`.

        The page's links are relative, so its address must end in a slash.
        """
        self.redirect("console/")


class IndexPage(Handler):
    def get(self) -> None:
        page = Template((_FOLDER / "index.html").read_bytes())
        rights = {"read_only": self.read_only, "engineer": self.is_engineer}
        self.write(page.generate(xsrf=self.xsrf_token, operator=self.operator, **rights))


class Asset(Handler):
    def get(self, name: str) -> None:
        path = next((each for each in _FOLDER.iterdir() if each.name == name), None)
        if path is None or path.suffix not in _TYPES:
            raise HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=UTF-8")
        self.write(path.read_bytes())

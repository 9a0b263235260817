"""Our few changes to Flower's pages, made as each template is read, so we keep no copy of one."""

from pathlib import Path

from flower.urls import settings
from tornado.template import Loader, Template

_CONSOLE = """
        <li class="nav-item"><a class="nav-link" href="{{ reverse_url('main') }}console">Console</a></li>
"""  # noqa: E501

_FILTER = '<button class="task-state-filter" type="button" data-task-state='

# By template: a piece of Flower's text, and what stands in place of its first occurrence.
AMENDMENTS = {
    "navbar.html": [("</ul>", f"{_CONSOLE}</ul>")],
    "task.html": [
        ('{% if task.state == "STARTED" %}', '{% if task.state in ("STARTED", "WAITING") %}'),
        (
            '{% elif task.state == "RECEIVED" or task.state == "RETRY" %}',
            '{% end %}{% if task.state in ("PENDING", "RECEIVED", "WAITING") %}',
        ),
    ],
    "tasks.html": [
        (
            f'{_FILTER}"STARTED"',
            f'{_FILTER}"PENDING" aria-pressed="false">Pending</button>\n'
            f'{_FILTER}"WAITING" aria-pressed="false">Waiting</button>\n{_FILTER}"STARTED"',
        ),
        ('"RETRY" aria-pressed="false">Retried', '"CANCELLED" aria-pressed="false">Cancelled'),
    ],
}


class AmendingLoader(Loader):
    def _create_template(self, name: str) -> Template:
        text = Path(self.root, name).read_text(encoding="utf-8")
        if Path(self.root) == Path(settings["template_path"]):
            for piece, replacement in AMENDMENTS.get(name, ()):
                text = text.replace(piece, replacement, 1)
        return Template(text, name=name, loader=self)

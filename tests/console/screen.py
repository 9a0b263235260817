"""The console as an operator finds it: by roles, names and words."""

from urllib.parse import urlencode

from tests.support.waiting import until

PREFIX = "plant"
LOGIN = {"username": "operator-1", "password": "for-the-test"}
OPERATOR = {"username": "shift", "password": "for-the-shift"}
"""A login that may only run batches."""


def expect(locator):
    from playwright.sync_api import expect  # Not at the top: without it, the tests skip.

    return expect(locator)


class Screen:
    def __init__(self, page, port):
        self.page = page
        self.root = f"http://127.0.0.1:{port}/{PREFIX}/"
        self.errors, self.requests = [], []
        page.set_default_timeout(20_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", self._on_log)
        page.on("request", lambda request: self.requests.append(request.url))

    def api(self, path, **query):
        return f"{self.root}console/api/{path}?{urlencode(query)}"

    def open(self, view="", **query):
        self.page.goto(f"{self.root}console/#/{view}?{urlencode(query)}")

    def run_of(self, station, job_id):
        def find():
            view = self.page.request.get(self.api("station", station=station)).json()
            jobs = view["running"] + view["queued"]
            return next((job["run_id"] for job in jobs if job["job_id"] == job_id), None)

        return until(find)

    def open_job(self, station, job_id):
        run = self.run_of(station, job_id)
        self.open("job", run=run)
        return run

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, *names):
        for name in names:
            self.button(name).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def step(self, name):
        return self.page.locator(f'.step[data-name="{name}"]')

    def shows(self, text):
        self._await("body", "element => element.innerText", lambda said: text in said)

    def shows_step(self, name, state):
        step, wanted = f'.step[data-name="{name}"]', f"Step {name}, {state}"
        self._await(step, "element => element.getAttribute('aria-label')", wanted.__eq__)

    def shows_state(self, text):
        self._await(".heading .badge", "element => element.innerText", lambda said: text in said)

    def _await(self, selector, read, is_right):
        """Playwright's own assertions look again only after ever longer pauses."""
        said = []

        def right():
            said[:] = self.page.locator(selector).evaluate_all(f"all => all.map({read})")
            return any(is_right(text or "") for text in said)

        try:
            until(right)
        except AssertionError:
            raise AssertionError(f"{selector} still says {said}") from None

    def _on_log(self, message):
        if "Content Security Policy" in message.text:
            self.errors.append(message.text)

"""Someone at the editor's page, with a keyboard and a pointer."""

from playwright.sync_api import expect

UNTIL = """async (selector) => {
    while (!document.querySelector(selector)) await new Promise((go) => setTimeout(go, 5));
}"""
"""Playwright's own wait backs off, which would add seconds to a test with many keys."""


class Author:
    def __init__(self, page, editor, file):
        self.page, self.editor, self.file = page, editor, file
        self.errors = []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", self._log)
        page.on("request", self._request)
        page.goto(editor.address)
        self.checked()

    def _log(self, message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            self.errors.append(message.text)

    def _request(self, request):
        if not request.url.startswith(self.editor.address):
            self.errors.append(request.url)

    def settled(self):
        self.page.evaluate(UNTIL, "main[aria-busy=false]")

    def checked(self):
        self.page.wait_for_selector("main[aria-busy=false] .problems[aria-busy=false]")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settled()

    def type(self, text, then="Enter"):
        self.page.keyboard.type(text)
        self.press(then)

    def command(self, key, *answers):
        """Press a command's key, and answer its dialog, field by field."""
        self.press(key)
        for answer in answers[:-1]:
            self.type(answer, "Tab")
        self.type(answers[-1])
        expect(self.page.locator("dialog")).to_have_count(0)

    def field(self, label):
        return self.page.locator(".panel").get_by_label(label, exact=True)

    def fill(self, label, text):
        self.field(label).fill(text)
        self.press("Enter")

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settled()

    def symbol(self, at):
        return self.page.locator(f'.sfc [data-at="{at}"]:not(.missing)')

    def selected(self):
        return self.page.locator(".sfc [data-selected]").first.get_attribute("data-at")

    def shows(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    @property
    def data(self):
        self.settled()
        return self.editor.get("state")["data"]

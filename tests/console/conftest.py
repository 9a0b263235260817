"""One plant and one browser. Flower has a login and a URL prefix, as behind a plant's proxy."""

import pytest

from stepchord.processes.roles import ROLES
from stepchord.servers.programs import mqtt_server, redis_server
from tests.console.browser import FLAGS, chromium
from tests.console.screen import LOGIN, OPERATOR, PREFIX, Screen
from tests.faults.forks import ForkedPlant
from tests.live.conftest import equipment, mes  # noqa: F401
from tests.support.servers import serving

SERVED = [f"cell-{number}" for number in range(1, 21)]
"""The stations that have a worker."""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("console")
    with (
        serving(redis_server, directory / "redis") as redis,
        serving(mqtt_server, directory / "mqtt") as broker,
        ForkedPlant(redis, broker, directory, flower_login=":".join(LOGIN.values())) as plant,
    ):
        plant.configure(flower_operators=":".join(OPERATOR.values()))
        plant.environment["FLOWER_URL_PREFIX"] = PREFIX
        options = {"worker": [f"--station={name}" for name in SERVED]}
        for child in [plant.spawn(role, *options.get(role, ())) for role in (*ROLES, "flower")]:
            child.wait_ready()
        yield plant


@pytest.fixture(scope="module")
def context():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        yield browser.new_context(http_credentials=LOGIN, viewport={"width": 1440, "height": 900})
        browser.close()


@pytest.fixture
def screen(context, site):
    """No test may see a script error, a breach of the content policy, or a foreign request."""
    screen = Screen(context.new_page(), site.settings.flower_port)
    yield screen
    screen.page.close()
    assert screen.errors == []
    assert [url for url in screen.requests if not url.startswith(screen.root)] == []


@pytest.fixture(scope="module")
def unused():
    return iter(SERVED)


@pytest.fixture
def station(unused):
    return next(unused)

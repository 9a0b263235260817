"""Who may read and who may change, on a server in this process."""

from pathlib import Path

import pytest
from flower.urls import settings as web_settings
from tornado.web import url

from engine.settings import Settings, SettingsError
from stepchord.flower import server as serving
from stepchord.flower.access import Page
from stepchord.flower.address import flower_url
from stepchord.flower.redaction import redacted
from stepchord.flower.templates import AMENDMENTS
from stepchord.processes.child import StartError
from tests.flower.serving import served
from tests.flower.support import TOKEN, TWO_STEPS, Job, basic

CONTROLS = ("/console/who", "/api/task/revoke/x", "/api/worker/shutdown/x")


class Who(Page):
    def get(self):
        self.write(self.operator)

    post = put = delete = options = get


@pytest.fixture
def client(engine, options, monkeypatch):
    monkeypatch.setattr("stepchord.console.routes", lambda: [url("/console/who", Who)])
    with served(engine, options) as client:
        yield client


def test_a_login_guards_everything_but_the_health_check(client, options):
    options.basic_auth = ["ann:pw", "zoë:pä:ss"]
    for path in ("/", "/tasks", "/api/tasks", "/metrics", "/console/who"):
        for wrong in ({}, basic("ann:no"), basic("änn:pw"), {"Authorization": "Basic ä"}):
            answer = client.get(path, wrong)
            assert (answer.status, "Www-Authenticate" in answer.headers) == (401, True), path
        assert client.get(path, basic("ann:pw")).status == 200
    assert [client.post(path).status for path in CONTROLS] == [401] * 3
    assert client.post("/console/who", TOKEN | basic("zoë:pä:ss")).text == "zoë"
    assert client.get("/healthcheck").status == 200


def test_flowers_oauth_guards_our_pages_too(client, options):
    options.auth = ".*@example.com"
    answer = client.get("/console/who")
    assert (answer.status, answer.headers["Location"]) == (302, "/login")
    assert client.post("/console/who").status == 403


@pytest.mark.parametrize("logins", [[], ["ann:pw"]])
def test_a_change_needs_the_token_and_our_own_origin(client, options, logins):
    options.basic_auth, client.headers = logins, basic("ann:pw")
    foreign = [
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ]
    for headers in ({}, TOKEN | {"X-XSRFToken": "ef"}, *(TOKEN | each for each in foreign)):
        assert [client.post(path, headers).status for path in CONTROLS] == [403] * 3, headers
    own = TOKEN | {"Origin": f"http://127.0.0.1:{client.port}"}
    assert [client.post(path, own).status for path in CONTROLS] == [200, 404, 404]
    for method in ("PUT", "DELETE", "OPTIONS"):
        assert [client.ask(method, CONTROLS[0], h).status for h in ({}, own)] == [403, 200]


def test_flowers_switch_for_scripts_opens_nothing_to_other_sites(client, monkeypatch):
    monkeypatch.setenv("FLOWER_UNAUTHENTICATED_API", "true")
    assert [client.post(path, {}).status for path in CONTROLS] == [403, 404, 404]
    assert [client.post(path, {"Origin": "null"}).status for path in CONTROLS] == [403] * 3
    assert "Access-Control-Allow-Origin" not in client.get("/api/tasks").headers


def test_read_only(client, options, engine):
    job = Job(engine, "s", TWO_STEPS)
    options.read_only = True
    for path in (*CONTROLS, f"/api/task/revoke/{job.task('A')}"):
        assert client.post(path).status == 403
    assert job.run.state == "running"
    table = "/tasks/datatable?draw=1&start=0&length=5&order[0][column]=0&columns[0][data]=name"
    assert client.post(table).json["data"] == []


def test_without_a_login_only_loopback_names_are_served(client, options):
    assert client.get("/console/who").text == "console at 127.0.0.1"
    for path in ("/", "/api/tasks", "/metrics", "/console/who"):
        for host in ("plant.example", "127.0.0.1.example:80", "localhost.example"):
            assert client.get(path, {"Host": host}).status == 403
        for host in ("localhost:5555", "[::1]:5555"):
            assert client.get(path, {"Host": host}).status == 200
    options.basic_auth = ["ann:pw"]
    assert client.get("/", {"Host": "plant.example"} | basic("ann:pw")).status == 200


def test_no_task_can_be_sent(client, engine):
    for verb in ("apply", "async-apply", "send-task", "abort"):
        assert client.post(f"/api/task/{verb}/stepchord.sweep").status == 403
    assert not engine.db.redis.keys()


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.1"])
def test_another_address_needs_a_login(options, monkeypatch, address):
    """Only configures: nothing is bound."""
    monkeypatch.setenv("FLOWER_BASIC_AUTH", "")
    with pytest.raises(StartError, match="without a login: set STEPCHORD_FLOWER_LOGIN"):
        serving._configure(Settings(flower_address=address))
    assert serving._configure(Settings(flower_address=address, flower_login=("a:b",))).basic_auth
    monkeypatch.setenv("FLOWER_BASIC_AUTH", "c:d")
    configured = serving._configure(Settings(flower_address=address, flower_read_only=True))
    assert (configured.address, configured.basic_auth) == (address, ["c:d"])
    assert configured.read_only


@pytest.mark.parametrize(
    ("name", "text"),
    [("LOGIN", "hush"), ("LOGIN", "a:b,hush:"), ("ADDRESS", "a b"), ("READ_ONLY", "maybe")],
)
def test_a_bad_setting_is_named_and_a_login_is_not_shown(name, text):
    with pytest.raises(SettingsError, match=f"STEPCHORD_FLOWER_{name} must") as raised:
        Settings.from_environment({f"STEPCHORD_FLOWER_{name}": text})
    assert "hush" not in str(raised.value) + repr(Settings(flower_login=("a:hush",)))


def test_the_url_that_is_printed():
    environment = {"FLOWER_URL_PREFIX": "/plant/", "FLOWER_CERTFILE": "cert.pem"}
    assert flower_url(Settings(flower_address="::"), environment) == "https://[::1]:5555/plant"
    assert flower_url(Settings(flower_address="0.0.0.0"), {}) == "http://127.0.0.1:5555"


def test_credentials_leave_a_url_wherever_they_stand():
    urls = ["redis://u:p@ss@host:1/0", "rediss://host/0?password=p@ss"]
    assert redacted({"conf": urls, "n": 1}) == {
        "conf": ["redis://host:1/0", "rediss://host/0"],
        "n": 1,
    }


def test_each_amendment_finds_its_place_in_flowers_templates():
    for name, amendments in AMENDMENTS.items():
        text = Path(web_settings["template_path"], name).read_text()
        assert [piece for piece, _ in amendments if piece not in text] == []

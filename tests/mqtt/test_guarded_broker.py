"""A link to a Mosquitto that has limits, an ACL, passwords or TLS."""

import shutil
import subprocess
from urllib.parse import urlsplit

import pytest

from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from stepchord.servers.ports import free_port
from tests.mqtt.test_link import receive, send

pytestmark = pytest.mark.mosquitto


def run(command, *arguments, cwd):
    if not shutil.which(command):
        pytest.skip(f"needs {command}")
    subprocess.run([command, *arguments], cwd=cwd, check=True, capture_output=True)


def test_a_refusal_by_acl_is_seen(mosquitto_with, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite open\n")
    with Link(mosquitto_with("acl_file acl"), "a", session=False) as link:
        assert send(link, Message("shut", b"1"), Message("open", b"1")) == ["Not authorized", ""]


def test_a_payload_over_the_brokers_limit_is_refused(mosquitto_with):
    with Link(mosquitto_with("message_size_limit 100"), "a", session=False) as link:
        refusals = send(link, Message("t", bytes(101)), Message("t", bytes(100)))
        assert refusals == ["Packet too large", ""]


def test_a_packet_over_the_brokers_limit_is_not_sent(mosquitto_with):
    with Link(mosquitto_with("max_packet_size 200"), "a", session=False) as link:
        refusals = send(link, Message("t", bytes(192)), Message("t", bytes(191)))
        assert refusals == ["the message has 201 bytes; the broker takes 200", ""]


def test_a_retained_message_is_refused_where_the_broker_keeps_none(mosquitto_with):
    with Link(mosquitto_with("retain_available false"), "a", session=False) as link:
        refusals = send(link, Message("t", b"1", retain=True), Message("t", b"1"))
        assert refusals == ["the broker does not keep retained messages", ""]


def test_credentials_are_percent_decoded_and_never_shown(mosquitto_with, tmp_path):
    run("mosquitto_passwd", "-c", "-b", "passwords", "me@plant", "p@ss/word", cwd=tmp_path)
    address = urlsplit(mosquitto_with("password_file passwords")).netloc
    with Link(f"mqtt://me%40plant:p%40ss%2Fword@{address}", "a", session=False) as link:
        assert send(link, Message("t", b"1")) == [""]
    with pytest.raises(LinkLost) as caught:
        Link(f"mqtt://me%40plant:wrong@{address}", "a", session=False)
    assert str(caught.value) == (
        f"the MQTT broker at {address} refused the connection: Not authorized"
    )


def test_tls_needs_a_trusted_certificate(mosquitto_with, tmp_path, monkeypatch):
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert "
        "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    )
    run("openssl", *request.split(), cwd=tmp_path)
    port = free_port()
    mosquitto_with(f"listener {port} 127.0.0.1", "certfile cert", "keyfile key")
    url = f"mqtts://127.0.0.1:{port}"
    with pytest.raises(LinkLost, match="certificate verify failed"):
        Link(url, "a", session=False)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
    burst = [Message("t", bytes(size)) for size in [*range(100), 4_000_000, 1]]
    with Link(url, "a", session=False) as link:
        link.subscribe(["t"], retained=False)
        send(link, *burst)
        assert receive(link, len(burst)) == burst

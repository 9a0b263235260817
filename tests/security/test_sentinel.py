"""A Sentinel with TLS and a password of its own, in front of the manual's Redis."""

from dataclasses import replace

from engine.celery.factory import make_app
from engine.settings import Settings
from stepchord.processes.child import Program
from stepchord.servers.programs import Server, redis_binary
from stepchord.servers.reachability import redis_fault
from tests.support.plant import environment_with
from tests.support.servers import serving


def test_we_and_celery_reach_the_primary_through_it(site, files, tmp_path):
    def sentinel(directory, port):
        (directory / "sentinel.conf").write_text(
            f'bind 127.0.0.1\nport 0\ntls-port {port}\ntls-ca-cert-file "{files}/ca.pem"\n'
            f'tls-cert-file "{files}/server.pem"\ntls-key-file "{files}/server.key"\n'
            f"requirepass other;word\nsentinel monitor plant 127.0.0.1 {site.ports['redis']} 1\n"
        )
        command = [redis_binary(), "sentinel.conf", "--sentinel"]
        program = Program("sentinel", command, r"\+monitor", directory)
        return Server(program, f"sentinel://stepchord@127.0.0.1:{port}/0")

    with serving(sentinel, tmp_path) as server:
        ours = {"redis_url": server.url, "redis_master": "plant"}
        settings = Settings.from_environment(environment_with(**site.access() | ours))
        assert "no Sentinel names a primary" in redis_fault(settings)
        settings = replace(settings, redis_sentinel_password="other;word")
        assert redis_fault(settings) == ""
        app = make_app(settings)
        with app.connection() as connection:
            assert connection.default_channel.client.ping()
        assert app.backend.client.ping()

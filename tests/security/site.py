"""Certificates, and a Redis and a Mosquitto that are set up as the manual says."""

import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

from engine.settings import Settings
from stepchord.processes.child import Program
from stepchord.servers.ports import free_port
from stepchord.servers.programs import Server, redis_server, system_binary
from tests.support.plant import environment_with

ROOT = Path(__file__).parents[2]
MARK = "hush"
"""In every password, and the same however that is encoded."""
PASSWORD = f" {MARK}@:/%41#;?+é "
USERS = ("stepchord", "mes", "demo", "press-7", "press-8", "press-7-camera")


def openssl(words, directory):
    subprocess.run(["openssl", *words.split()], cwd=directory, check=True, capture_output=True)


def make_certificates(directory):
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    authority = "-addext keyUsage=keyCertSign"
    leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, more in {
        "ca": authority,
        "other-ca": authority,
        "server": f"{leaf} -addext subjectAltName=IP:127.0.0.1",
        "client": leaf,
    }.items():
        openssl(f"{new} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}", directory)


class Site:
    def __init__(self, files):
        self.files = files
        self.ports = {"equipment": free_port()}
        (files / "password").write_text(f"\ufeff{PASSWORD}\r\n")

    def redis(self, directory, port):
        self.ports["redis"] = port
        server = redis_server(directory, port)
        users = re.findall(r"^user .*\n", (ROOT / "docs/security.md").read_text(), re.MULTILINE)
        with (directory / "redis.conf").open("a") as config:
            config.write(
                f'port 0\ntls-port {port}\ntls-ca-cert-file "{self.files}/ca.pem"\n'
                f'tls-cert-file "{self.files}/server.pem"\ntls-key-file "{self.files}/server.key"\n'
                f'user admin on ">{PASSWORD}" +@all\n'
                + "".join(users).replace(">PASSWORD", f'">{PASSWORD}"')
            )
        return replace(server, url=f"rediss://stepchord@127.0.0.1:{port}/0")

    def mosquitto(self, directory, port):
        self.ports["mqtt"] = port
        examples = ROOT / "deploy/mosquitto"
        demo = "user demo\ntopic readwrite app/#\n"
        (self.files / "acl").write_text((examples / "acl.example").read_text() + demo)
        (self.files / "passwords").touch(0o600)
        for user in USERS:
            command = ["mosquitto_passwd", "-b", "passwords", user, PASSWORD]
            subprocess.run(command, cwd=self.files, check=True)
        config = (examples / "mosquitto.conf.example").read_text()
        config = re.sub("/(etc|var/lib)/mosquitto", ".", config)
        ports = {"8883": port, "8884": self.ports["equipment"]}
        config = re.sub(r"listener (\d+)", lambda at: f"listener {ports[at[1]]} 127.0.0.1", config)
        (self.files / "conf").write_text(config + ("user root\n" if os.geteuid() == 0 else ""))
        command = [system_binary("mosquitto"), "-c", "conf"]
        program = Program("mqtt", command, r"\S+ running$", self.files)
        return Server(program, f"mqtts://stepchord@127.0.0.1:{port}")

    def access(self, user="stepchord", host="127.0.0.1", **changes):
        """The settings for both servers. A change such as `ca_file=...` is made for both."""
        each = {
            "ca_file": self.files / "ca.pem",
            "cert_file": self.files / "client.pem",
            "key_file": self.files / "client.key",
            "password_file": self.files / "password",
        } | changes
        return {f"{to}_{name}": each[name] for to in ("redis", "mqtt") for name in each} | {
            "redis_url": f"rediss://stepchord@{host}:{self.ports['redis']}/0",
            "mqtt_url": f"mqtts://{user}@{host}:{self.ports['mqtt']}",
        }

    def settings(self, *arguments, **changes):
        return Settings.from_environment(environment_with(**self.access(*arguments, **changes)))

    def equipment_url(self, user, port="equipment"):
        url = self.settings(user, cert_file="", key_file="").mqtt
        return url.replace(f":{self.ports['mqtt']}?", f":{self.ports[port]}?")

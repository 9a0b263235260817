"""Passwords and TLS files as settings."""

import shutil

import pytest

from engine.settings import Settings, SettingsError, urls
from tests.docs.pages import ROOT, blocks
from tests.security.site import MARK, PASSWORD, openssl
from tests.support.plant import environment_with

TLS = {"redis_url": "rediss://h"}
CERT = TLS | {"redis_cert_file": "client.pem"}


def read(**settings):
    return Settings.from_environment(environment_with(**settings))


@pytest.fixture(scope="module")
def odd_files(files):
    (files / "empty").write_text("\n")
    (files / "utf-16").write_text(MARK, encoding="utf-16")
    openssl("pkey -in client.key -aes128 -passout pass:word -out locked.key", files)
    return files


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (TLS | {"redis_password_file": MARK}, "REDIS_PASSWORD_FILE cannot be read: No such file"),
        ({"mqtt_url_file": "."}, "MQTT_URL_FILE cannot be read: Is a directory"),
        ({"flower_login_file": "empty"}, "FLOWER_LOGIN_FILE must hold one line"),
        ({"flower_login_file": "utf-16"}, "FLOWER_LOGIN_FILE must hold UTF-8"),
        (TLS | {"redis_url_file": "empty"}, "REDIS_URL and STEPCHORD_REDIS_URL_FILE are both set"),
        ({"redis_url": f"redis://:{MARK}@h", "redis_password": MARK}, "has a password too"),
        ({"redis_password": MARK}, "REDIS_PASSWORD needs STEPCHORD_REDIS_URL"),
        ({"mqtt_url": "mqtts://h", "mqtt_password": MARK}, "MQTT_URL needs a user"),
        ({"mqtt_url": "mqtt://h", "mqtt_ca_file": "ca.pem"}, "MQTT_CA_FILE needs .* with TLS"),
        ({"redis_ca_file": "ca.pem"}, "REDIS_CA_FILE needs .* with TLS"),
        ({"mqtt_url": "mqtt://h?ssl_ca_certs=ca.pem"}, "must start with mqtts://"),
        ({"mqtt_url": "mqtts://h?cafile=ca.pem"}, "unknown option"),
        ({"mqtt_url": "mqtts://h?ssl_ca_certs=no"}, "ssl_ca_certs of .* cannot be read"),
        (TLS | {"redis_ca_file": "no"}, "REDIS_CA_FILE cannot be read"),
        (TLS | {"redis_ca_file": "ca.key"}, "REDIS_CA_FILE holds no certificate"),
        (TLS | {"redis_key_file": "client.key"}, "KEY_FILE needs STEPCHORD_REDIS_CERT_FILE"),
        (CERT, "REDIS_KEY_FILE must be the key of STEPCHORD_REDIS_CERT_FILE"),
        (CERT | {"redis_key_file": "server.key"}, "REDIS_KEY_FILE must be the key of"),
        (CERT | {"redis_key_file": "locked.key"}, "REDIS_KEY_FILE: the key has a passphrase"),
        ({"redis_url": "rediss://h?ssl_cert_reqs=none"}, "cannot switch verification off"),
        ({"redis_url": "rediss://h?ssl_check_hostname=False"}, "cannot switch verification off"),
        *(({"redis_url": f"redis://me:1{c}{MARK}@h"}, "percent-encoded") for c in "/?#"),
    ],
)
def test_a_mistake_is_one_line_without_the_secret(settings, said, odd_files, monkeypatch):
    monkeypatch.chdir(odd_files)
    with pytest.raises(SettingsError, match=said) as raised:
        read(**settings)
    assert MARK not in str(raised.value)
    assert "\n" not in str(raised.value)


def test_each_secret_may_come_from_a_file(tmp_path):
    secrets = {
        "redis_url": "redis://h/0",
        "mqtt_url": "mqtt://me@h",
        "redis_password": PASSWORD,
        "mqtt_password": PASSWORD,
        "flower_login": f"ann:{MARK}",
    }
    for name, text in secrets.items():
        (tmp_path / name).write_text(f"\ufeff{text}\r\n")
    settings = read(**{f"{name}_file": tmp_path / name for name in secrets})
    assert settings == read(**secrets)
    assert urls.login(settings.mqtt) == ("me", PASSWORD)
    assert MARK not in repr(settings)


def test_a_password_moves_to_where_celery_reads_and_masks_it():
    assert read(redis_url="redis://h/1?password=a;b").redis == "redis://:a%3Bb@h/1"


def test_celerys_own_variable_cannot_overrule_ours():
    with pytest.raises(SettingsError, match="CELERY_BROKER_URL would overrule"):
        Settings.from_environment({"CELERY_BROKER_URL": "rediss://h"})


def test_the_manuals_settings_are_read(files, tmp_path):
    shutil.copy(files / "ca.pem", tmp_path)
    for name in "redis", "mqtt":
        (tmp_path / name).write_text(f"{MARK}-{name}\n")
    (block,) = blocks((ROOT / "docs/security.md").read_text(), "sh")
    lines = block.replace("/run/secrets", str(tmp_path)).replace("export ", "").splitlines()
    settings = Settings.from_environment(dict(line.split("=") for line in lines))
    assert settings.redis.startswith(f"rediss://stepchord:{MARK}-redis@redis.example:6379/0?")
    assert settings.mqtt.startswith(f"mqtts://stepchord:{MARK}-mqtt@broker.example:8883?")
    assert "ca.pem" in settings.redis and "ca.pem" in settings.mqtt

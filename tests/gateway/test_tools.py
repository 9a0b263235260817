"""--probe and --browse, and secure sessions."""

import json
import shutil
import subprocess

import pytest

from tests.docs.pages import ROOT, blocks
from tests.gateway import servers
from tests.gateway.rig import float32, io, plc, shed
from tests.gateway.test_phases import CIP
from tests.security.conftest import require

PASSWORD = "p@ss:/wörd #1"


def test_a_probe_shows_each_tag_and_writes_nothing(rig, opc_ua, modbus, gadgets):
    rig.device("plc", opc_ua, heartbeat="ns=2;s=Beat").set("Temp", 73.5), opc_ua.settle()
    rig.device("io", modbus).set("holding:0", float32(125)), modbus.settle()
    rig.device("shed", gadgets, availability={"tag": f"{gadgets.tele}/LWT"})
    gadgets.say("LWT", "online", retain=True), gadgets.say("S", '{"cm": 4}', retain=True)
    signals = {
        "temp": plc("Temp"),
        "weight": io("holding:0:float32", scale=0.1),
        "level": shed(f"{gadgets.tele}/S", field="cm"),
    }
    commands = {"on": [io("coil:0", True), io("coil:${n}", True), shed(f"{gadgets.cmnd}/P", "ON")]}
    rig.write_file(signals=signals, commands=commands, phases={"cip": CIP}, safe=["cip.stop"])
    status, lines = rig.tool("--probe")
    lines = [line.replace(f"{rig.station} ", "").replace(f"/{rig.station}", "") for line in lines]
    assert status == 0 and {
        "plc (OPC UA) is connected",
        "heartbeat plc ns=2;s=Beat 0 Int16 good",
        "temp plc ns=2;s=Temp 73.5 Float good",
        "weight io holding:0:float32 12.5 float32 good",
        "level shed tele/S 4 JSON good",
        "on io coil:0 false bit good",
        "on io coil:${n} not read: it depends on the command",
        "cip state plc ns=2;s=State 4 Int32 good",
    } <= set(lines)
    assert (opc_ua.writes, modbus.writes, gadgets.got("P")) == ([], [], [])


def test_a_probe_says_what_is_wrong(rig, opc_ua, modbus, gadgets, cable):
    rig.device("plc", opc_ua).set("Temp", 0.0, bad=True), opc_ua.settle()
    rig.device("io", cable(modbus)).unplug(), rig.device("shed", gadgets)
    gadgets.say("old", "4", retain=True)
    signals = {"a": plc("Temp"), "b": plc("Tmep"), "c": io("holding:0")}
    rig.write_file(signals=signals | {n: shed(f"{gadgets.tele}/{n}") for n in ("old", "quiet")})
    status, lines = rig.tool("--probe", "--listen", "0.2", "--json")
    report = json.loads("".join(lines))
    qualities = [each["quality"][:16] for each in report["tags"]]
    expected = [
        "BadSensorFailure",
        "BadNodeIdUnknown",
        "no link",
        "only a retained ",
        "no message has c",
    ]
    assert (status, qualities) == (1, expected)
    assert [name for name, fault in report["faults"].items() if fault] == ["io"]


def test_browsing_lists_the_servers_tags(rig, opc_ua, modbus):
    rig.device("plc", opc_ua).set("Lot", "a\x1b[2J"), opc_ua.settle(), rig.device("io", modbus)
    rig.write_file()
    status, lines = rig.tool("--browse", "plc")
    assert status == 0 and "ns=2;s=Temp Tank/Temp Float read, write 20.0" in lines
    assert [line.split()[0] for line in lines[1:]] == [f"ns=2;s={n}" for n in servers.OPC_UA_TAGS]
    assert "\x1b" not in "".join(lines)
    assert "only OPC UA can list its tags" in rig.tool("--browse", "io")[1][-1]


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Each is made by the manual's command."""
    require(shutil.which("openssl"), "the openssl command")
    folder = tmp_path_factory.mktemp("certificates")
    (command,) = blocks((ROOT / "docs/device-file.md").read_text(), "sh")
    for name in ("gateway", "server", "impostor"):
        own = command.replace("gateway.", f"{name}.")
        subprocess.run(own, shell=True, cwd=folder, check=True, capture_output=True)
    as_der = ["openssl", "x509", "-in", "server.pem", "-outform", "der", "-out", "server.der"]
    subprocess.run(as_der, cwd=folder, check=True)
    (folder / "password").write_text(f"{PASSWORD}\r\n", encoding="utf-8-sig")
    return folder


@pytest.fixture(scope="module", params=["asyncua", pytest.param("node", marks=pytest.mark.slow)])
def secure_server(request, certificates):
    files = {"certificate": f"{certificates}/server.pem", "key": f"{certificates}/server.key"}
    options = {"login": ["engineer", PASSWORD], **files}
    if request.param == "node":
        server = servers.node_opcua_server(request.getfixturevalue("node_folder"), **options)
    else:
        server = servers.asyncua_server(**options)
    with server:
        yield server


@pytest.fixture
def secure(certificates):
    names = {"server_cert": "server.der", "cert": "gateway.pem", "key": "gateway.key"}
    files = {f"{key}_file": str(certificates / name) for key, name in names.items()}
    return {"user": "engineer", "password_file": str(certificates / "password"), **files}


@pytest.mark.parametrize(
    ("settings", "readable"),
    [({}, False), ({"security": "sign"}, True), ({"policy": "Aes256_Sha256_RsaPss"}, False)],
)
@pytest.mark.slow
def test_a_secure_session_with_a_login(rig, secure_server, secure, cable, settings, readable):
    line = rig.device("plc", cable(secure_server.reset()), **secure, **settings)
    stepchord = rig.run(signals={"lot": plc("Lot")}, commands={"set": [plc("Lot", "LOT-4711")]})
    stepchord.do("set"), stepchord.sees(lot="LOT-4711")
    on_the_wire = b"".join(line.requests)
    assert (b"LOT-4711" in on_the_wire, PASSWORD.encode() in on_the_wire) == (readable, False)
    assert PASSWORD not in rig.log


@pytest.mark.slow
def test_a_session_that_cannot_be_trusted_or_had_says_why(rig, secure_server, secure, certificates):
    secure_server.reset()
    changes = {
        "impostor": {"server_cert_file": str(certificates / "impostor.pem")},
        "policy": {"policy": "Aes128_Sha256_RsaOaep"},
        "password": {"password_file": None, "password": f"wrong {PASSWORD}"},
        "plain": {"security": "none"},
    }
    for name, change in changes.items():
        rig.device(name, secure_server, timeout_seconds=3, **secure | change)
    stepchord = rig.run(signals={name: {"device": name, "tag": "ns=2;s=Temp"} for name in changes})
    links = stepchord.wait(stepchord.links, "a report")
    assert links["impostor"] == "the server's certificate is not the one in server_cert_file"
    assert "one of: encrypt with Aes256_Sha256_RsaPss, encrypt with Basic256" in links["policy"]
    assert "BadUserAccessDenied" in links["password"] and links["plain"] == links["policy"]
    stepchord.sees(**dict.fromkeys(changes))
    assert "wörd" not in rig.log + "".join(each.payload.decode() for each in stepchord.seen)


def test_certificates_are_checked_before_any_connection(rig, secure, certificates):
    for change, said in [
        ({"key_file": str(certificates / "server.key")}, "key_file must be the key of cert_file"),
        ({"cert_file": str(certificates / "password")}, "cert_file holds no certificate"),
        ({"server_cert_file": "gone.der"}, "server_cert_file cannot be read: No such file"),
    ]:
        rig.devices["plc"] = {"url": "opc.tcp://plc", **secure | change}
        rig.write_file()
        status, lines = rig.tool("--check")
        assert status == 1 and said in lines[0]

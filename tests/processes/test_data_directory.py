import socket
from urllib.parse import urlsplit

import pytest

from stepchord.processes.child import StartError
from stepchord.servers.data_directory import claimed, on_remembered_port
from stepchord.servers.ports import free_port
from stepchord.servers.programs import redis_server


def port_of(server):
    return urlsplit(server.url).port


def test_a_server_keeps_its_first_port(tmp_path):
    preferred = free_port()
    assert port_of(on_remembered_port(redis_server, tmp_path, preferred)) == preferred
    assert port_of(on_remembered_port(redis_server, tmp_path, free_port())) == preferred


def test_a_server_whose_port_is_taken_moves_and_says_so(tmp_path):
    first = port_of(on_remembered_port(redis_server, tmp_path))
    with socket.create_server(("127.0.0.1", first)):
        moved = on_remembered_port(redis_server, tmp_path)
    assert port_of(moved) != first
    assert f"Port {first} is taken" in moved.caveat


@pytest.mark.parametrize("text", ["", "many", "70000"])
def test_a_damaged_port_file_is_replaced(tmp_path, text):
    (tmp_path / "port").write_text(text)
    port = port_of(on_remembered_port(redis_server, tmp_path))
    assert (tmp_path / "port").read_text() == f"{port}\n"


def test_an_unusable_directory_names_the_setting(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StartError, match="STEPCHORD_DATA_DIR"), claimed(tmp_path / "file"):
        pass

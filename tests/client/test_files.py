import json

import pytest

from recipes.files import FileError, read_file

DATA = {"name": "Größe 😀", "list": [1, 2.5, None, True]}
TEXTS = {
    "a.json": json.dumps(DATA, indent=1, ensure_ascii=False),
    "a.yaml": "name: Größe 😀\nlist:\n- 1\n- 2.5\n- ~\n- true\n",
    "json.txt": json.dumps(DATA, indent=1),
}
BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(20))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(70))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_way_of_saving_gives_the_same_data(tmp_path, name, encoding):
    for mark in "", "\ufeff":
        for newline in "\n", "\r\n", "\r":
            (tmp_path / name).write_text(mark + TEXTS[name], encoding, newline=newline)
            assert read_file(tmp_path / name) == DATA


def test_yaml_keeps_text_as_text(tmp_path):
    words = [
        "on",
        "no",
        "N",
        "y",
        "2027-03-01",
        "2027-03-01T06:00:00Z",
        "12:30",
        "007",
        "1_000",
        "=",
    ]
    (file := tmp_path / "a.yml").write_text("".join(f"{word}: {word}\n" for word in words))
    assert read_file(file) == {word: word for word in words}


def test_yaml_aliases_and_merges(tmp_path):
    (file := tmp_path / "a.yml").write_text("a: &a {x: 1, 2: '2'}\nb: {x: 3, <<: *a}\n---\n")
    assert read_file(file) == {"a": {"x": 1, "2": "2"}, "b": {"x": 3, "2": "2"}}


@pytest.mark.parametrize(
    ("name", "content", "line", "cause"),
    [
        ("a.json", '{"a": 1,\n"b": }', 2, "not valid JSON at column 6"),
        ("a.json", '{"a": {"a": 1},\n"\\u0061": 2}', 2, "'a' is there twice"),
        ("a.json", "[1,\nNaN]", 2, "not a finite number"),
        ("a.json", "[\n1e999]", 2, "not a finite number"),
        ("a.json", "9" * 5000, 1, "64 bits"),
        ("a.json", '"\\ud800"', 1, "surrogate"),
        ("a.json", "[" * 100_000, 1, "nested more than 64"),
        ("a.json", '{\n"a": "Größe"}'.encode("cp1252"), 2, "0xF6 is not UTF-8; save"),
        ("a.json", " \n", None, "empty"),
        ("a.yaml", "# nothing", None, "no data"),
        ("a.yaml", "a: 1\nb: 2\na: 3", 3, "'a' is there twice"),
        ("a.yaml", "a:\n\tb: 1", 2, "not valid YAML"),
        ("a.yaml", "a: 1\nb: \x07", 2, "U+0007"),
        ("a.yaml", "a: 1\n---\nb: 2", 3, "second document"),
        ("a.yaml", "%YAML 1.9\n---\na: 1", 1, "not valid YAML"),
        ("a.yaml", "a: !!binary AA==", 1, "is not supported"),
        ("a.yaml", "a: &a [*a]", 1, "no finished anchor"),
        ("a.yaml", "a: {{b}}", 1, "a key must be text"),
        ("a.yaml", BOMB, 8, "aliases written out"),
        ("a.yaml", TOWER, 64, "nested more than 64"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_fault_has_its_file_line_and_cause(tmp_path, name, content, line, cause):
    (file := tmp_path / name).write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    with pytest.raises(FileError) as raised:
        read_file(file)
    assert str(raised.value).startswith(f"{file}, line {line}: " if line else f"{file}: ")
    assert cause in raised.value.cause

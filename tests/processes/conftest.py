import pytest


@pytest.fixture
def foreign_directory(tmp_path):
    """Somebody else's project, whose modules have our names."""
    directory = tmp_path / "foreign"
    directory.mkdir()
    for name in (
        "tasks",
        "celeryconfig",
        "flowerconfig",
        "engine",
        "store",
        "graph",
        "bridges",
        "recipes",
    ):
        (directory / f"{name}.py").write_text(f"raise SystemExit('the foreign {name}.py ran')")
    return directory

import json

from click.testing import CliRunner

from stepchord.cli import main


def stepchord(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def write(directory, recipe, scenario=None, **others):
    """Writes a recipe with its scenario and sub-recipes, and gives the recipe's file."""
    for stem, data in {"main": recipe, "main.scenario": scenario, **others}.items():
        if data is not None:
            (directory / f"{stem}.json").write_text(json.dumps(data))
    return directory / "main.json"


def sent(**times):
    """Expected commands, by type, with their times."""
    return [{"type": type, "at": at} for type, at in times.items()]

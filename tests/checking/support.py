import json
from pathlib import Path

from recipes.reader import DATASCHEMA
from tests.simulator.support import stepchord

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "recipes" / "examples"


def save(**files):
    for stem, data in files.items():
        Path(f"{stem}.json").parent.mkdir(exist_ok=True)
        Path(f"{stem}.json").write_text(json.dumps(data))
    return [f"{stem}.json" for stem in files]


def master(id, data, dataschema=DATASCHEMA):
    return {"ID": id, "dataschema": dataschema, "data": data}


def check(*arguments):
    """The recipes of the JSON report, once it is seen to agree with the exit status."""
    result = stepchord("check", "--json", *arguments)
    report = json.loads(result.stdout)
    for recipe in report["recipes"]:
        assert recipe["valid"] == all(p["severity"] == "warning" for p in recipe["problems"])
    assert report["valid"] == all(recipe["valid"] for recipe in report["recipes"])
    assert result.exit_code == (0 if report["valid"] else 1)
    return report["recipes"]


def problems(*arguments):
    return [problem for recipe in check(*arguments) for problem in recipe["problems"]]


def places(*arguments):
    return [f"{p['severity']} {p['file']} {p['path']}" for p in problems(*arguments)]

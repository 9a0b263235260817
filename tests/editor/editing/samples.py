"""The recipes that edits are tried on, each also as other authors would have written it."""

import io
import json
import re
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from recipes.text.yaml import read_yaml
from stepchord.editor.editing.keys import RECIPE, Shape

ROOT = Path(__file__).parents[3]
FILES = {
    path.stem: path
    for path in (
        *sorted((ROOT / "recipes/examples").glob("*.*")),
        ROOT / "stepchord/demo/plant/files/cordial.yaml",
    )
    if ".scenario" not in path.name
}
NESTED = """\
steps: [{name: Load, initial: true}, {name: Drill}, {name: Probe}, {name: Deburr}, {name: Wet},
  {name: Dry}, {name: Blow}, {name: Rest}, {name: Unload}]
guards: [{name: door, condition: shut, steps: [Work, Unload]}]
branches:
  - {name: Work, type: simultaneous, branches: [[Drill, Probe, Deburr], [Cool, Rest]]}
  - {name: Cool, type: selection, branches: [[Wet], [Dry, Blow]]}
transitions:
  - {source: Load, target: Work}
  - {source: Probe, target: Drill, condition: depth < 5}
  - {source: Cool, target: Wet, condition: steel, priority: 2}
  - {source: Dry, target: Blow, condition: Dry.T >= T#5s}
  - {source: Work, target: Unload}
actions:
  - {step: Drill, name: drill, cloudevent_type: drill.go, timeout_seconds: 10}
  - {step: Wet, name: coolant, cloudevent_type: coolant.spray, timeout_seconds: 10}
"""


def _dumped(data: Any, flow: bool | None = False, **indents: int) -> str:
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.sort_base_mapping_type_on_output = flow, False
    yaml.indent(**indents)
    yaml.dump(data, out)
    return out.getvalue()


def _respelled(data: Any, spell: Callable[[str], str], shape: Shape = RECIPE) -> Any:
    if isinstance(data, list):
        return [_respelled(each, spell, shape) for each in data]
    if not (isinstance(data, dict) and shape.inner):
        return data
    return {spell(key): _respelled(value, spell, shape.below(key)) for key, value in data.items()}


def _pascal(key: str) -> str:
    return "TypeId" if key == "cloudevent_type" else key.title().replace("_", "")


def _commented(text: str) -> str:
    """The text with a comment above and behind each line where that changes no value."""
    lines, numbers, data = text.splitlines(), count(), read_yaml(text, [])
    for index, line in enumerate(lines):
        if re.match(r" *(- )*(\w+:( [\w.]+)?|\w+|\{.*[,}])$", line):
            indent = re.match(" *", line)[0]
            lines[index] = f"{indent}# above {next(numbers)}\n{line}  # behind {next(numbers)}"
    commented = "\n".join(lines) + "\n"
    assert read_yaml(commented, []) == data
    return commented


STYLES: dict[str, Callable[[str, Any], str]] = {
    "own": lambda text, data: text,
    "windows": lambda text, data: "\ufeff" + text.rstrip("\n").replace("\n", "\r\n"),
    "commented": lambda text, data: "---\n" + _commented(text),
    "block": lambda text, data: _commented(_dumped(data)),
    "wide": lambda text, data: _dumped(_respelled(data, _pascal), mapping=4, sequence=8, offset=4),
    "mixed": lambda text, data: _dumped(_respelled(data, str.upper), None),
    "work-master": lambda text, data: _dumped({"ID": "M", "data": data, "Parameters": []}, None),
    "flow": lambda text, data: _dumped(data, True),
    "json": lambda text, data: json.dumps(_respelled(data, _pascal), indent=2) + "\n",
    "json-tabs": lambda text, data: json.dumps(data, indent="\t", ensure_ascii=False),
    "json-tight": lambda text, data: json.dumps(data, separators=(",", ":")),
}
NAMES = (*FILES, "nested")


@cache
def sample(name: str, style: str = "own") -> tuple[str, str]:
    """The text of a recipe in a style, and its suffix."""
    text = FILES[name].read_text("utf-8") if name in FILES else NESTED
    is_json = style.startswith("json") or (name == "axle" and style in ("own", "windows"))
    return STYLES[style](text, read_yaml(text, [])), ".json" if is_json else ".yaml"

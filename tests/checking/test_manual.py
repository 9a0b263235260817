import json
import re
import shlex
import shutil
from pathlib import Path

from tests.checking.support import EXAMPLES, ROOT
from tests.docs.pages import quoted, table, write_files
from tests.simulator.support import stepchord

PAGE = (ROOT / "docs" / "checking.md").read_text()


def test_every_command_prints_what_the_page_shows():
    shutil.copytree(EXAMPLES, "recipes/examples")
    blocks = re.findall(r"```(\w*)\n(.*?)\n(.*?)```", PAGE, re.DOTALL)
    codes = []
    for language, first, rest in blocks:
        if language == "yaml":
            Path(first.removeprefix("# ")).write_text(rest)
        else:
            result = stepchord(*shlex.split(first.removeprefix("$ stepchord ")))
            assert result.output == rest
            codes.append(result.exit_code)
    assert codes == [1, 1, 0]


def test_the_leak_is_mended_as_the_page_says():
    write_files(PAGE, Path())
    leak = Path("leak.yaml")
    leak.write_text(leak.read_text().replace("{step: Done, name: fill", "{step: Drain, name: fill"))
    result = stepchord("check", leak)
    assert result.exit_code == 0 and 'proved: "fill" and "drain"' in result.output


def test_the_json_has_the_keys_that_the_page_lists():
    file = str(EXAMPLES / "batch.yaml")
    result = stepchord("check", "--json", file)
    whole = json.loads(result.output)
    problems = [
        {
            "severity": "warning",
            "file": file,
            "line": None,
            "path": f"actions[{index}].work_master",
            "message": 'Work Master "dose" is not among the files; give its file too',
            "suggestion": "give its file too",
        }
        for index in (0, 1)
    ]
    exploration = {"states": 7, "complete": True, "proved": []}
    recipe = {"file": file, "work_master": None, "valid": True}
    recipe |= {"problems": problems, "exploration": exploration}
    assert (result.exit_code, whole) == (0, {"valid": True, "recipes": [recipe]})
    listed = [quoted(keys) for _, keys in table(PAGE, "Object")]
    assert listed == [list(each) for each in (whole, recipe, problems[0], exploration)]

import re
import shlex
import shutil
from pathlib import Path

from tests.checking.support import EXAMPLES, ROOT
from tests.simulator.support import stepchord


def test_every_command_prints_what_the_page_shows():
    shutil.copytree(EXAMPLES, "recipes/examples")
    page = (ROOT / "docs" / "checking.md").read_text()
    blocks = re.findall(r"```(\w*)\n(.*?)\n(.*?)```", page, re.DOTALL)
    codes = []
    for language, first, rest in blocks:
        if language == "yaml":
            Path(first.removeprefix("# ")).write_text(rest)
        else:
            result = stepchord(*shlex.split(first.removeprefix("$ stepchord ")))
            assert result.output == rest
            codes.append(result.exit_code)
    assert codes == [1, 0, 1, 0]

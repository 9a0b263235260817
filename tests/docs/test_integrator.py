import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from stepchord import MesClient
from tests.client.support import results_listed
from tests.support.waiting import until

PAGE = (Path(__file__).parents[2] / "docs/integrator.md").read_text()


@pytest.mark.mosquitto
def test_the_examples_run(plant, station):
    url = plant.settings.mqtt
    environment = os.environ | {"PORT": str(urlsplit(url).port), "STATION": station}

    def run(language, *interpreter):
        (code,) = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
        return subprocess.check_output([*interpreter, code], env=environment, text=True)

    assert '"grams":412' in run("sh", "sh", "-ec")
    with MesClient(url, station) as mes:
        until(lambda: results_listed(mes))
    assert run("python", sys.executable, "-c") == "A-1 completed {'grams': 412}\n"

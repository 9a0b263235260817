"""The judge of devices fails the first release, which is known to leave things on."""

import json
from pathlib import Path

import pytest

from tests.releases.installing import RELEASES


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
def test_the_judge_finds_the_faults_of_the_first_release(release):
    found = json.loads(release.run(Path(__file__).with_name("judging.py"), release.tree, "400"))
    assert {rule for rules in found for rule in rules} >= {"at rest", "proved pair", "short dose"}
    assert found.count([]) > len(found) / 2

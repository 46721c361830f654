"""The snapshots of the public surface still hold all that they held at the last release."""

import json
import subprocess

import pytest

from tests.release.test_upgrade import RELEASES
from tests.surface.comparison import compare
from tests.surface.current import SURFACES
from tests.surface.snapshots import FOLDER


@pytest.mark.parametrize("name", SURFACES)
def test_a_released_snapshot_is_only_added_to(name):
    commit = list(RELEASES)[-1].partition("-")[2]
    released = subprocess.check_output(["git", "show", f"{commit}:./{name}.json"], cwd=FOLDER)
    now = (FOLDER / f"{name}.json").read_bytes()
    assert not compare(json.loads(released), json.loads(now)).broken

"""The alert rules and the settings that are shipped in examples/, and the manual's account."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.surface.current import metrics

ROOT = Path(__file__).parents[2]
RULES, CASES = (
    (ROOT / "examples" / name).read_text(encoding="utf-8")
    for name in ("alerts.yml", "alerts.test.yml")
)
ALERTS = re.findall(r"- alert: (\w+)", RULES)
needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")


def promtool(*arguments):
    folder = ROOT / "examples"
    done = subprocess.run(["promtool", *arguments], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@needs_promtool
def test_promtool_accepts_the_rules():
    code, said = promtool("check", "rules", "--lint-fatal", "alerts.yml")
    assert code == 0 and f"{len(ALERTS)} rules found" in said, said


@pytest.mark.long
@needs_promtool
def test_each_alert_fires_when_it_should_and_only_then():
    code, said = promtool("test", "rules", "alerts.test.yml")
    assert code == 0, said


def test_each_alert_has_both_kinds_of_case_and_a_row_in_the_manual():
    quiet = re.findall(r"alertname: (\w+), .*exp_alerts: \[\]", CASES)
    assert set(quiet) == set(re.findall(r"- alertname: (\w+)", CASES)) == set(ALERTS)
    manual = (ROOT / "docs/dashboards.md").read_text(encoding="utf-8")
    listed = manual.split("\n## Alerts\n")[1].split("\n## ")[0]
    assert set(re.findall(r"`([A-Z][a-z]+[A-Z]\w+)`", listed)) == set(ALERTS)


def test_the_rules_and_their_cases_use_only_what_is_served():
    served = metrics()["properties"]
    used = re.findall(r"(soildaq_\w+)(?:\{(.*?)\})?", RULES + CASES)
    assert len(used) > len(ALERTS)
    for name, selector in used:
        metric = served.get(name) or served[re.sub("_(bucket|count|sum)$", "", name)]
        for label, value in re.findall(r'(\w+)="(.*?)"', selector):
            if label != "lab":  # Prometheus adds it
                assert label in metric["labels"], (name, label)
                assert value in metric.get(f"label {label}", {"enum": [value]})["enum"], name


def test_the_manual_lists_every_metric_with_its_labels():
    recorded = json.loads((ROOT / "tests/surface/metrics.json").read_text(encoding="utf-8"))
    manual = (ROOT / "docs/dashboards.md").read_text(encoding="utf-8")
    listed = {
        name: sorted(re.findall(r"`(\w+)`", labels))
        for name, labels in re.findall(r"^\| `(soildaq_\w+)` \|(.*?)\|", manual, re.M)
    }
    assert listed == {
        name: [label for label in metric["labels"] if label != "le"]
        for name, metric in recorded["properties"].items()
    }

import os
import subprocess
import sys

from conftest import ROOT

CASES = """
def test_held(check):
    check("a correlation", 0.9, least=0.9)

def test_missed(check):
    check("an error", 0.5, above=0.1, below=0.5)

def test_not_a_number(check):
    check("a share", float("nan"), most=1)
"""


def test_each_figure_is_printed_beside_its_limit_and_a_miss_fails(tmp_path):
    (tmp_path / "test_cases.py").write_text(CASES)
    command, environment = [sys.executable, "-m", "pytest", "-p", "limits"], {"PYTHONPATH": str(ROOT / "tests")}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, text=True, capture_output=True)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert {"a correlation 0.9 ≥ 0.9", "an error 0.5 > 0.1 and < 0.5 MISSED", "a share nan ≤ 1 MISSED"} <= set(lines)
    assert "2 failed, 1 passed" in lines[-1]

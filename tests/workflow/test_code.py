"""A change of code reruns a rule, and a change of its comments or docstrings does not."""

import os
import re
import shutil
import subprocess
import sys

import numba
import pytest
from conftest import ROOT
from small_study import jobs

from lowermost.workflow.planning import code
from lowermost.workflow.planning.compilations import drop_stale_compilations

OUTER = "import numba\nfrom lowermost.inner import g\n@numba.njit(cache=True)\ndef f():\n    return g()\n"
PLAIN = b"def f(x):\n    return x + 1\n"


def test_only_what_a_file_does_is_hashed():
    worded = b'"""About.\nimport lowermost.cli\n"""\n\ndef f(x):  # why\n    """How."""\n    return (x +\n 1)\n'
    assert code.parse(worded) == code.parse(PLAIN)
    assert code.parse(PLAIN.replace(b"1", b"2")) != code.parse(PLAIN)
    assert code.parse(b"unit = 'km'") != code.parse(b"unit = 'm'")


def test_every_rule_hashes_its_own_script_and_rule_files_only_declare_rules():
    for path in set(ROOT.glob("rules/*.smk")) - {ROOT / "rules" / "common.smk"}:
        text = path.read_text()
        assert re.findall(r'code=code\("(\w+)"\)', text) == re.findall(r"scripts/(\w+)\.py", text), path
        assert not re.findall(r"^(?!rule |checkpoint |localrules:|if study\.\w+:|#)\S.*", text, re.MULTILINE), path


@pytest.mark.parametrize("elsewhere", [False, True], ids=["beside the source", "NUMBA_CACHE_DIR"])
def test_a_compilation_is_dropped_only_if_what_it_calls_has_changed(tmp_path, monkeypatch, elsewhere):
    package, cache = tmp_path / "lowermost", str(tmp_path / "cache") * elsewhere
    package.mkdir()
    (package / "__init__.py").touch()
    (inner := package / "inner.py").write_text("import numba\ng = numba.njit(lambda: 1)\n")
    (package / "outer.py").write_text(OUTER)
    monkeypatch.setattr(code, "PACKAGE", package)
    monkeypatch.setattr(numba.config, "CACHE_DIR", cache)
    monkeypatch.setenv("NUMBA_CACHE_DIR", cache)
    subprocess.run([sys.executable, "-c", "from lowermost.outer import f; f()"], cwd=tmp_path, check=True)
    (index,) = tmp_path.rglob("*.nbi")
    drop_stale_compilations()
    for text, kept in ((f"{inner.read_text()}# A remark.\n", True), (inner.read_text().replace("1", "2"), False)):
        inner.write_text(text)
        os.utime(inner, (1e9, 1e9))  # as an update may leave it
        code._syntax.cache_clear()
        drop_stale_compilations()
        assert index.exists() == kept


@pytest.mark.study
def test_comments_in_the_library_a_script_and_a_rule_rerun_nothing(lowermost, tmp_path, monkeypatch):
    for name in ("src", "rules", "scripts", "config", "envs", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copy(ROOT / "Snakefile", tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "src"))
    work, script = tmp_path / "work", tmp_path / "scripts" / "reference_model.py"
    work.mkdir()
    (work / "study.yaml").write_text("study: s\nsimulation: {events: 2}\n")
    command = "run", "study.yaml", "reference_model"
    lowermost(work, *command)
    for path in (script, tmp_path / "src" / "lowermost" / "earth" / "radial.py"):
        path.write_text(path.read_text().replace('"""', '"""Other words. ', 1) + "# A remark.\n")
    rules = tmp_path / "rules" / "records.smk"
    rules.write_text(rules.read_text().replace("    params:", "    # A remark.\n    params:"))
    assert jobs(lowermost(work, *command, "--dry-run")) == {}
    script.write_text(f"{script.read_text()}CHANGED = True\n")
    assert jobs(lowermost(work, *command, "--dry-run")) == {"reference_model": 1}

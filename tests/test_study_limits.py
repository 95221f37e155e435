"""Study files past any sane size, and paths that Snakemake cannot take."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

from lowermost.errors import InputError
from lowermost.workflow.drafting.study import draft_study
from lowermost.workflow.loading import read_study_file, validate_study

START = "study: s\ntables: t.csv\n"
ALIASES = "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 8)}]\n" for k in range(12))
MERGES = "".join(f"a{k + 1}: &a{k + 1} {{<<: [{', '.join([f'*a{k}'] * 8)}]}}\n" for k in range(5))
OVERSIZED = {
    "size": ("#" * 1_000_000, "larger than 1,000,000 bytes"),
    "values": ("a: [" + "1," * 21_000 + "]", "more than 20,000 values"),
    "merges": ("a0: &a0 {b: 1}\n" + MERGES, "more than 20,000 values"),
    "long text": (f"a: &a {'x' * 50_000}\nb: [{'*a, ' * 30}]", "more than 1,000,000 characters"),
    "nesting": ("a: " + "[" * 2000 + "]" * 2000, "nested more than 20 deep"),
    "nesting by aliases": ("a0: &a0 []\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(30)), "nested"),
    "a loop": ("a: &a [*a]", "within its own anchor"),
    "digits": ("seed: " + "9" * 5000, "more than 40 digits"),
    "a wrong tag": ("seed: !!float many", "could not convert"),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_a_file_past_a_limit_is_refused_in_one_line(tmp_path, name):
    text, message = OVERSIZED[name]
    (tmp_path / "s.yaml").write_text(START + text)
    with pytest.raises(InputError, match=message) as refusal:
        read_study_file(tmp_path / "s.yaml")
    assert "\n" not in str(refusal.value) and len(str(refusal.value)) < 400


def test_a_bomb_of_aliases_is_refused_within_seconds_and_a_cap_on_memory(tmp_path):
    def capped():
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))

    (tmp_path / "s.yaml").write_text(
        f"{START}report:\n  events:\n    a0: &a0 [x]\n" + ALIASES.replace("\na", "\n    a").replace("a1:", "    a1:", 1)
    )
    command = [sys.executable, "-m", "lowermost", "check", "s.yaml"]
    done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True, preexec_fn=capped)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "20,000 values" in done.stderr


def test_aliases_within_the_limits_work(tmp_path):
    (tmp_path / "s.yaml").write_text(START + "tomography: {a: &a {damping: 2}, b: {<<: *a, thickness: 300}}")
    assert validate_study(read_study_file(tmp_path / "s.yaml"), "s.yaml").tomography["b"].damping.value == 2


@pytest.mark.parametrize(("path", "named"), [("t {x}.csv", "{"), ("a}/t.csv", "}"), ("t <b>.csv", "<b>")])
def test_a_character_that_snakemake_reserves_is_named(path, named):
    for sections in ({"tables": path}, {"reference_model": path}, {"corrections": {"mantle": path}}):
        with pytest.raises(InputError, match=f"holds '{named}', which Snakemake reserves"):
            validate_study({"study": "s", "tables": "t.csv"} | sections, "s.yaml")
    with pytest.raises(InputError, match=f"holds '{named}'"):
        draft_study(Path(path), Path("s.yaml"))

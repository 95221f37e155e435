"""Having Snakemake hand its local Python scripts to the warm process. All else about a job stays Snakemake's."""

import ast
import os
import subprocess
from typing import Any

from lowermost.workflow.launching.warm import Script, WarmProcess

# The variables that Snakemake sets for a job.
_THREADS = [f"{name}_NUM_THREADS" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")]
_THREADS += ["VECLIB_MAXIMUM_THREADS"]
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")
# With any of these, a job needs a process of its own making.
_SPECIAL = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


def _imports(source: str) -> list[str]:
    body = ast.parse(source).body
    plain = [alias.name for node in body if isinstance(node, ast.Import) for alias in node.names]
    return plain + [node.module for node in body if isinstance(node, ast.ImportFrom) and node.module]


def fork_jobs(warm: WarmProcess, messages: str | None) -> None:
    """From now on, run scripts in forks of `warm`, with their standard error in the file `messages`, if given."""
    from snakemake.script import PythonScript

    in_new_interpreter = PythonScript.execute_script

    def execute_script(job: Any, fname: str, edit: bool = False) -> None:
        if not warm.alive or any(getattr(job, name, True) for name in _SPECIAL):
            in_new_interpreter(job, fname, edit)
            return
        environment = os.environ | dict.fromkeys(_THREADS, str(job.threads))
        if temporary := job.resources.get("tmpdir"):
            environment |= dict.fromkeys(_TEMPORARY, str(temporary))
        if status := warm.run(Script(fname, _imports(job.source), os.getcwd(), environment, messages)):
            raise subprocess.CalledProcessError(status, fname)

    PythonScript.execute_script = execute_script

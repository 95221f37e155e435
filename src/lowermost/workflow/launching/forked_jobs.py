"""Having Snakemake hand its local Python scripts to the warm process. All else about a job stays Snakemake's."""

import ast
import inspect
import os
import subprocess
from collections.abc import Callable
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


def _script(job: Any, path: str, messages: str | None) -> Script | None:
    """What the warm process needs to know of a job. None if the job is special, or not laid out as we expect."""
    if any(getattr(job, name, True) for name in _SPECIAL):
        return None
    try:
        environment = os.environ | dict.fromkeys(_THREADS, str(job.threads))
        if temporary := job.resources.get("tmpdir"):
            environment |= dict.fromkeys(_TEMPORARY, str(temporary))
        return Script(path, _imports(job.source), os.getcwd(), environment, messages)
    except (AttributeError, TypeError):
        return None


def fork_jobs(warm: WarmProcess, messages: Callable[[], str | None]) -> None:
    """From now on, run scripts in forks of `warm`, with their standard error in the file that `messages` names, if any.

    A Snakemake that starts its scripts in another way than we know is left to do so.
    """
    try:
        from snakemake.script import PythonScript

        in_new_interpreter = PythonScript.execute_script
    except (ImportError, AttributeError):
        return
    if list(inspect.signature(in_new_interpreter).parameters) != ["self", "fname", "edit"]:
        return

    def execute_script(job: Any, fname: str, edit: bool = False) -> None:
        script = _script(job, fname, messages()) if warm.alive else None
        if script is None:
            in_new_interpreter(job, fname, edit)
        elif status := warm.run(script):
            raise subprocess.CalledProcessError(status, fname)

    PythonScript.execute_script = execute_script

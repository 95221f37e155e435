"""`make` in a fresh clone of the last commit: the first run, a second one, and one after a change of damping."""

import subprocess
import tempfile
from pathlib import Path

from measuring import ROOT, report, run_measured

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
        install = run_measured(["make", ".venv/installed"], folder)[0]
        first, gigabytes = run_measured(["make"], folder)
        second = run_measured(["make"], folder)[0]
        study = Path(folder) / "config" / "config.yaml"
        study.write_text(study.read_text().replace("damping: cross_validation", "damping: 0.01"))
        damping = run_measured(["make"], folder)[0]
    report(install_s=install, first_s=first, gigabytes=gigabytes, second_s=second, new_damping_s=damping)

import re
import tomllib
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def test_conda_environment_lists_the_packages_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = {re.sub(r"\[.*\]", "", item).lower() for item in project["dependencies"]}
    listed = set(yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"])
    assert listed == wanted | {"pip", "python" + project["requires-python"]}

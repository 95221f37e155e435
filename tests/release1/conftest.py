import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def records(tmp_path_factory):
    """The unpacked record of each release, by its commit. Do not write to them."""
    here, folders = Path(__file__).parent, {}
    later = {path.name.partition(".")[0]: path for path in sorted(here.glob("later/*.tar.xz"))}
    for commit, path in ({"1ba7710": here / "stored.tar.xz"} | later).items():
        folders[commit] = tmp_path_factory.mktemp(commit)
        with tarfile.open(path) as archive:
            archive.extractall(folders[commit], filter="data")
    return folders

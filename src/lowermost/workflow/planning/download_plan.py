"""What the rules that download need to know, and where the others find files that a study gives by URL."""

import hashlib
import re
from pathlib import PurePosixPath
from urllib.parse import unquote

from lowermost.data.acquire.settings import DownloadSettings
from lowermost.settings.addresses import is_url, remote_path
from lowermost.study import Study


def local_path(study: Study, source: str) -> str:
    """A path as it is, or for a URL the file that the rule `download_file` makes of it, which keeps its name."""
    if not is_url(source):
        return source
    name = re.sub(r"[^\w.+-]|^[.-]", "_", PurePosixPath(unquote(str(remote_path(source)))).name)[-100:].removesuffix(
        ".gz"
    )
    return f"results/{study.study}/download/files/{hashlib.sha256(source.encode()).hexdigest()[:12]}/{name or 'file'}"


def remote_files(study: Study) -> dict[str, dict[str, str | None]]:
    """The `url`, which may be several, and `sha256` of every model that is downloaded, by its local path."""
    models = list(study.corrections.mantle)
    models += [model for setup in study.tomography.values() for model in setup.appraisal.compare]
    models += [model for setup in study.waveform_inversion.values() for model in setup.appraisal.compare]
    # A model that is named twice keeps the checksum, if either entry has one.
    sources = [(study.reference_model, None), *((model.path, model.sha256) for model in models)]
    sources.sort(key=lambda entry: entry[1] is not None)
    return {local_path(study, url): {"url": url, "sha256": sha256} for url, sha256 in sources if is_url(url)}


class DownloadPlan:
    """The downloads of a study.

    Attributes:
        settings: the section `download`, or its defaults, which also serve for catalogues and models.
        catalogues: the local catalogues of events.
        files: the study's `remote_files`.
        transfer: how requests are made. Rules take it as a resource, since a changed parameter would rerun them.
    """

    def __init__(self, study: Study) -> None:
        self.settings = study.download or DownloadSettings()
        self.catalogues = study.events.input_files() if study.events else []
        self.files = remote_files(study)
        self.transfer = " ".join(map(str, self.settings.transfer.model_dump(mode="json").values()))

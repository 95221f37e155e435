"""Checks of what a study will download, made without the network."""

from pathlib import Path
from urllib.parse import urlsplit

from lowermost.data.acquire.download import login_of
from lowermost.data.acquire.fdsn.centres import OTHER_EVENT_SERVICES, centre_url, event_centre, has_retired_events
from lowermost.errors import InputError
from lowermost.settings.addresses import addresses
from lowermost.study import Study
from lowermost.workflow.planning.download_plan import remote_files


def check_downloads(study: Study) -> list[str]:
    """Refuse unknown centres, missing credentials and secrets in URLs, and say what will be asked of whom."""
    events, lines = study.events, []
    urls = [str(file["url"]) for file in remote_files(study).values()]
    urls += [*events.files, centre_url(event_centre(events.service)) if events.service else ""] if events else []
    if any("@" in urlsplit(url).netloc for source in urls for url in addresses(source)):
        raise InputError("A URL holds a password, which would be copied into results. Download that file yourself.")
    if events and events.service:
        lines.append(f"Events from {centre_url(event_centre(events.service))}.")
        if has_retired_events(events.service):  # no error, since the cache may hold its answer
            lines.append(
                f"Warning: events.service: {events.service} has retired its event service. {OTHER_EVENT_SERVICES}"
            )
    if study.download:
        if Path(study.download.cache).expanduser().resolve().is_relative_to(Path("results").resolve()):
            raise InputError("download.cache lies within results/, which a clean-up deletes. Name another folder.")
        for centre in study.download.centres:
            login = login_of(centre)
            lines.append(f"Seismograms from {centre_url(centre.url)}{f', with {login.origin}' if login else ''}.")
    return lines

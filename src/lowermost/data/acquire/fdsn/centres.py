"""Where the services of the FDSN centres that ObsPy knows by name are."""

import re
from urllib.parse import urlsplit

from lowermost.errors import InputError, suggest

# The one name that stands for two centres: seismograms and stations from the first, events from the second.
_EARTHSCOPE_USGS = "EARTHSCOPE+USGS"
EARTHSCOPE_HOSTS = ("service.earthscope.org", "service.iris.edu")  # two names of one centre
OTHER_EVENT_SERVICES = "Set `events.service` to USGS or ISC, or give a catalogue in `events.files`."


def centre_url(name: str) -> str:
    """The URL before /fdsnws of a centre that is given by name or URL."""
    if name.startswith(("http://", "https://")):
        return re.sub(r"/fdsnws(/.*)?$", "", name.rstrip("/"))
    from obspy.clients.fdsn.header import URL_MAPPINGS

    known = "EARTHSCOPE" if name.upper() == _EARTHSCOPE_USGS else name.upper()
    if known not in URL_MAPPINGS:
        raise InputError(f"The FDSN centre '{name}' is unknown. Give its URL. {suggest(name, URL_MAPPINGS)}")
    return str(URL_MAPPINGS[known])


def event_centre(name: str) -> str:
    """The centre whose event service a name stands for."""
    return "USGS" if name.upper() == _EARTHSCOPE_USGS else name


def has_retired_events(name: str) -> bool:
    """Whether a centre is known to have retired its event service."""
    return urlsplit(centre_url(event_centre(name))).hostname in EARTHSCOPE_HOSTS

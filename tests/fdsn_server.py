"""An FDSN centre on loopback, which logs its requests and commits the faults that it is told to."""

import hashlib
import io
import threading
import time
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

import obspy
from obspy import UTCDateTime
from obspy.core import event as quakeml
from obspy.geodetics import locations2degrees

USER, PASSWORD, TOKEN = "seismo-user", "hunter2-password", "bearer-token-value"


def _written(item, kind, **options):
    stream = io.BytesIO()
    item.write(stream, format=kind, **options)
    return stream.getvalue()


def _matches(code, patterns):
    return any(fnmatchcase(code, "" if pattern == "--" else pattern) for pattern in patterns.split(","))


def _quakeml(event):
    origin = quakeml.Origin(
        time=UTCDateTime(event.time), latitude=event.latitude, longitude=event.longitude, depth=1000 * event.depth
    )
    tensor = quakeml.MomentTensor(
        derived_origin_id=origin.resource_id,
        tensor=quakeml.Tensor(**dict(zip(("m_rr", "m_tt", "m_pp", "m_rt", "m_rp", "m_tp"), event.moment, strict=True))),
        source_time_function=quakeml.SourceTimeFunction("triangle", duration=2 * event.half_duration),
    )
    return quakeml.Event(
        resource_id=f"smi:local/event/{event.id}",
        origins=[origin],
        focal_mechanisms=[quakeml.FocalMechanism(moment_tensor=tensor)],
    )


class Centre(ThreadingHTTPServer):
    """Use it in a `with` block.

    Attributes:
        faults: by service, what to do with its next requests: a status, (status, Retry-After), "stall", "cut" (short
            of its Content-Length), "cut silently" (with no length), "moved", or None to answer.
        too_large: says from the service, the query and the lines of a bulk request whether to answer 413.
        restricted: networks whose seismograms only a known user gets.
        log: (time, service, query, lines) of every request.
    """

    def __init__(self, inventory=None, stream=None, events=(), files=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.inventory, self.stream, self.events, self.files = inventory, stream, events, files or {}
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.faults, self.restricted, self.log, self.delay = {}, set(), [], 0.0
        self.too_large = lambda service, query, lines: False
        self.lock, self.active, self.most_active = threading.Lock(), 0, 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, address):
        """A client that has timed out is no error of the test."""

    def asked(self, service):
        """The lines of each request to a service."""
        return [lines for _, name, _, lines in self.log if name == service]

    def channels(self, query):
        start, end = (UTCDateTime(query[key]) for key in ("starttime", "endtime"))
        rows = ["#Network|Station|Location|Channel|Latitude|Longitude|..."]
        for network in self.inventory.select(starttime=start, endtime=end):
            hidden = network.code in self.restricted and query.get("includerestricted") == "false"
            for station, c in ((site, channel) for site in network for channel in site):
                codes = {"network": network.code, "location": c.location_code, "channel": c.code}
                away = locations2degrees(float(query["latitude"]), float(query["longitude"]), c.latitude, c.longitude)
                inside = float(query["minradius"]) <= away <= float(query["maxradius"])
                if inside and not hidden and all(_matches(code, query[key]) for key, code in codes.items()):
                    cells = network.code, station.code, c.location_code, c.code, c.latitude, c.longitude, 0, 0
                    cells += c.azimuth, c.dip, "A|B sensor", 1, 1, "M/S", c.sample_rate, c.start_date, c.end_date
                    rows.append("|".join("" if cell is None else str(cell) for cell in cells))
        return "\n".join([*rows, ""]).encode() if rows[1:] else b""

    def responses(self, lines):
        networks = [
            network
            for net, sta, loc, cha, start, _ in lines
            for network in self.inventory.select(net, sta, loc.strip("-"), cha, time=UTCDateTime(start))
        ]
        return _written(obspy.Inventory(networks), "STATIONXML") if networks else b""

    def waveforms(self, lines, known):
        return b"".join(
            _written(trace, "MSEED", reclen=512)
            for net, sta, loc, cha, start, end in lines
            if known or net not in self.restricted
            for trace in self.stream.select(net, sta, loc.strip("-"), cha).slice(UTCDateTime(start), UTCDateTime(end))
        )

    def catalogue(self, query):
        start, end = (UTCDateTime(query.get(*item)).timestamp for item in (("starttime", 0), ("endtime", 4e9)))
        kept = [
            _quakeml(event)
            for event in self.events
            if start <= event.time <= end
            and all(
                float(query.get(f"min{key}", "-inf")) <= getattr(event, key) <= float(query.get(f"max{key}", "inf"))
                for key in ("latitude", "longitude", "depth", "magnitude")
            )
        ]
        return _written(obspy.Catalog(kept), "QUAKEML") if kept else b""


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _known(self):
        """Whether the request bears the token, or the right digest (RFC 2617)."""
        scheme, _, rest = self.headers.get("Authorization", "").partition(" ")
        if scheme != "Digest":
            return rest == TOKEN
        given = parse_keqv_list(parse_http_list(rest))

        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        first, second = md5(USER, "FDSN", PASSWORD), md5(self.command, given["uri"])
        return given["response"] == md5(first, "n", given["nc"], given["cnonce"], "auth", second)

    def _answer(self, centre, path, query, lines):
        """Status, headers and body."""
        service = path.split("/")[2] if path.startswith("/fdsnws/") else "file"
        if path.endswith("queryauth") and not self._known():
            challenge = {"WWW-Authenticate": 'Digest realm="FDSN", nonce="n", qop="auth"'}
            return 401, challenge, f"Refused: {self.headers.get('Authorization')}".encode()
        centre.log.append((time.time(), service, query, lines))
        fault = centre.faults[service].pop(0) if centre.faults.get(service) else None
        if isinstance(fault, int | tuple):
            status, *wait = fault if isinstance(fault, tuple) else [fault]
            return status, {"Retry-After": wait[0]} if wait else {}, b"" if status == 204 else b"Error: on purpose"
        if fault == "moved":
            return 301, {"Location": self.path}, b""
        if centre.too_large(service, query, lines):
            return 413, {}, b"Too large"
        time.sleep(2.0 if fault == "stall" else centre.delay)
        if service == "file":
            body = centre.files.get(path, b"")
        elif service == "event":
            body = centre.catalogue(query) if query else b'<param name="includeallorigins"/>'
        elif service == "station":
            body = centre.responses(lines) if lines else centre.channels(query)
        else:
            body = centre.waveforms(lines, path.endswith("queryauth"))
        if fault in ("cut", "cut silently"):
            return 200, {"Content-Length": len(body) if fault == "cut" else None}, body[:-100]
        return (200 if body else 404 if service == "file" else 204), {}, body

    def do_GET(self):
        centre, url = self.server, urlsplit(self.path)
        posted = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode().splitlines()
        with centre.lock:
            centre.active += 1
            centre.most_active = max(centre.most_active, centre.active)
        try:
            lines = [line.split() for line in posted if "=" not in line]
            status, headers, body = self._answer(centre, url.path, dict(parse_qsl(url.query)), lines)
        finally:
            with centre.lock:
                centre.active -= 1
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

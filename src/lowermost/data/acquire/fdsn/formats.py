"""What FDSN services answer: whether an answer is whole, and its parts by sensor."""

import copy
import re
import struct
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from lxml import etree

_CODE = re.compile(r"[\w-]*", re.ASCII)
_VERSION_3, _HEADER_3 = b"MS\x03", 40  # how a record of miniSEED 3 starts, and the bytes of its fixed header
_FIELDS = 17  # of a line of a list of channels


@dataclass(frozen=True)
class Sensor:
    """The channels of one instrument at a station. `epoch` holds their names and the dates between which they hold."""

    network: str
    station: str
    location: str
    band: str
    latitude: float
    longitude: float
    rate: float
    epoch: str

    @property
    def code(self) -> str:
        """NET.STA."""
        return f"{self.network}.{self.station}"

    @property
    def id(self) -> str:
        """NET.STA.LOC.BH."""
        return f"{self.code}.{self.location}.{self.band}"


def _rows(text: bytes) -> list[list[str]]:
    lines = text.decode(errors="replace").splitlines()
    return [[cell.strip() for cell in line.split("|")] for line in lines if line.strip() and line[0] != "#"]


def whole_list(text: bytes) -> bool:
    """Whether a list of channels ends with a complete line."""
    rows = _rows(text)
    return len(rows[-1]) >= _FIELDS if rows else text.endswith(b"\n")


def read_sensors(text: bytes) -> list[Sensor]:
    """The sensors in a list of channels that have a position and a horizontal channel."""
    found: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
    for row in _rows(text):
        if len(row) >= _FIELDS and len(row[3]) == 3 and all(map(_CODE.fullmatch, row[:4])):
            found[row[0], row[1], row[2].strip("-"), row[3][:2]].append(row)
    sensors = []
    for (network, station, location, band), rows in found.items():
        try:
            latitude, longitude, rate = float(rows[0][4]), float(rows[0][5]), float(rows[0][-3] or "nan")
        except ValueError:
            continue
        if abs(latitude) <= 90 and abs(longitude) <= 360 and any(row[3][2] != "Z" for row in rows):
            epoch = " ".join(sorted({f"{row[3]}:{row[-2]}/{row[-1]}" for row in rows}))
            sensors.append(Sensor(network, station, location, band, latitude, longitude, rate, epoch))
    return sensors


def _record_length(data: bytes, start: int) -> int:
    """Bytes in the miniSEED record at `start`, by its header or its blockette 1000; 0 if there is none."""
    try:
        if data.startswith(_VERSION_3, start):
            return _HEADER_3 + sum(struct.unpack_from("<BHI", data, start + 33))  # its name, extra headers and samples
        order = ">" if 1900 < struct.unpack_from(">H", data, start + 20)[0] < 2200 else "<"
        offset, last = struct.unpack_from(order + "H", data, start + 46)[0], 0
        while offset > last and data[start + 6] in b"DRQM":
            kind, following, exponent = struct.unpack_from(order + "HH2xB", data, start + offset)
            if kind == 1000:
                return int(2**exponent) if exponent >= 7 else 0
            offset, last = following, offset
    except struct.error:
        pass
    return 0


def _sensor_id(data: bytes, start: int) -> str:
    """NET.STA.LOC.BH of the whole record at `start`."""
    if data.startswith(_VERSION_3, start):
        name = (
            data[start + _HEADER_3 : start + _HEADER_3 + data[start + 33]].decode("latin-1").split(":")[-1].split("_")
        )
        codes = [*name[:3], "".join(name[3:5])]
    else:
        head = data[start : start + 20].decode("latin-1")
        codes = [head[18:20], head[8:13], head[13:15], head[15:17]]
    return ".".join(code.strip(" -\0") for code in codes)


def split_miniseed(data: bytes) -> dict[str, bytes] | None:
    """The records of each sensor, by its id; None unless the data are whole records to the last byte."""
    parts: dict[str, list[bytes]] = defaultdict(list)
    start = 0
    while start < len(data):
        length = _record_length(data, start)
        if not 0 < length <= len(data) - start:
            return None
        parts[_sensor_id(data, start)].append(data[start : start + length])
        start += length
    return {name: b"".join(records) for name, records in parts.items()} or None


def parse_xml(data: bytes, tag: str) -> Any:
    """The root of a well-formed document that is a `tag`, or else None."""
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, huge_tree=True))
    except etree.XMLSyntaxError:
        return None
    return root if etree.QName(root).localname == tag else None


def _detach(parent: Any, tag: str) -> list[Any]:
    children = parent.findall("{*}" + tag)
    for child in children:
        parent.remove(child)
    return list(children)


def split_stationxml(data: bytes) -> dict[str, bytes] | None:
    """A StationXML document for each station, by NET.STA; None unless the data are StationXML."""
    root = parse_xml(data, "FDSNStationXML")
    if root is None:
        return None
    documents: dict[str, Any] = {}
    for network in _detach(root, "Network"):
        for station in _detach(network, "Station"):
            document = documents.setdefault(f"{network.get('code')}.{station.get('code')}", copy.deepcopy(root))
            document.append(copy.deepcopy(network))
            document[-1].append(station)
    return {code: etree.tostring(item, xml_declaration=True, encoding="UTF-8") for code, item in documents.items()}

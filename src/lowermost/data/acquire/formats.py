"""Telling the formats of seismograms and metadata apart by their first bytes."""

import re
from pathlib import Path

from lowermost.data.acquire import asdf
from lowermost.errors import InputError
from lowermost.files.text import refuse_pointer

SAC, ALPHANUMERIC_SAC, MINISEED_2, MINISEED_3 = "SAC", "alphanumeric SAC", "miniSEED 2", "miniSEED 3"
SEED, STATIONXML, RESP, POLE_ZERO = "a SEED volume", "StationXML", "RESP", "a SAC pole-zero file"
ASDF = "ASDF"
VOLUMES = (SEED, ASDF)  # they hold seismograms together with their metadata
WAVEFORM_FORMATS = (SAC, ALPHANUMERIC_SAC, MINISEED_2, MINISEED_3, *VOLUMES)
METADATA_FORMATS = (STATIONXML, RESP, POLE_ZERO, *VOLUMES)

_HEAD = 65536  # bytes
_UNPACK, _CONVERT = "Unpack it", "Convert it to miniSEED or SAC, with ObsPy for example"
_TO_STATIONXML = "Convert it to StationXML, with ObsPy for example"
_BY_START = {
    rb"MS\x03": MINISEED_3,
    rb"[\d \0]{6}[DRQM][ \0]": MINISEED_2,
    rb"\d{6}V[ *]\s*0?(10|0?[58])": SEED,
    rb"(\s*[-+]?\d*\.\d*([eE][-+]?\d+)?){70}\s+-?\d+\s": ALPHANUMERIC_SAC,
}
_BY_CONTENT = {
    rb"<(\w+:)?FDSNStationXML": STATIONXML,
    rb"(?m)(^|\r|\xef\xbb\xbf|\xff\xfe)B050F03": RESP,
    rb"(?mi)(^|\r|\xef\xbb\xbf)[ \t]*(ZEROS|POLES)[ \t]+[-+]?\d": POLE_ZERO,
}
# Formats that are known and not read: a pattern for the file's start, the format's name, and the mend.
_UNREAD = (
    (rb"\x1f\x8b", "a gzip file", _UNPACK),
    (rb"BZh\d", "a bzip2 file", _UNPACK),
    (rb"\xfd7zXZ", "an xz file", _UNPACK),
    (rb"\x1f\x9d", "a compress (.Z) file", _UNPACK),
    (rb"PK\x03\x04", "a zip file", _UNPACK),
    (rb".{257}ustar", "a tar file", _UNPACK),
    (rb"\x89HDF", "HDF5 other than ASDF, such as PH5", "Export miniSEED or SAC with the program that wrote it"),
    (rb"CDF[\x01\x02]", "netCDF", "Export miniSEED or SAC with the program that wrote it"),
    (rb"\x80[\x02-\x05]|\(dp\d|ccopy_reg", "a Python pickle", "Write miniSEED, SAC or StationXML instead"),
    (rb"(.{0,2000}\n)?WID2 ", "GSE2", _CONVERT),
    (rb"(WID1|XW01)", "GSE1", _CONVERT),
    (rb"TIMESERIES ", "SLIST or TSPAIR text", _CONVERT),
    (rb"#\s*dataset: ?GeoCSV", "GeoCSV", "Ask the data centre for miniSEED"),
    (rb"Origin Time  ", "K-NET text", _CONVERT),
    (rb"\0\0\0\0[\x19\x20].[\x01-\x12][\x01-\x31]", "WIN32", "Convert it with HinetPy's extract_sac"),
    (rb"C ?0?1 |\xc3[\x40\xf0]\xf1\x40", "SEG-Y", _CONVERT),
    (rb"#\s*Network\s*\|", "FDSN station text", "Give it as `stations`, and ask for StationXML at level=response"),
    (rb".{0,500}<seiscomp", "SeisComP XML", _TO_STATIONXML),
    (rb".{0,500}<xseed", "XML-SEED", _TO_STATIONXML),
    (rb".{0,500}<(\w+:)?quakeml", "QuakeML", "Give it as `events`"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "Download it again"),
    (rb"\s*\Z", "empty", "Fetch it again, or delete it"),
)


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first `count` bytes of a file, or all of them."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file and its permissions.") from None


def sac_byte_order(head: bytes) -> str | None:
    """The byte order, "<" or ">", in which a binary SAC header gives its version as 6 or 7."""
    return {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}.get(head[304:308])


def file_format(path: Path) -> str:
    """One of `WAVEFORM_FORMATS` or `METADATA_FORMATS`. Any other is refused, under its own name if it is known."""
    head = read_bytes(path, _HEAD)
    if name := next((name for pattern, name in _BY_START.items() if re.match(pattern, head)), None):
        return name
    if sac_byte_order(head):
        return SAC
    refuse_pointer(path, head)
    if asdf.is_asdf(path, head):
        return ASDF
    for pattern, name, mend in _UNREAD:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{path} is {name}, which is not read. {mend}.")
    text = head.replace(b"\0", b"")  # UTF-16 or UTF-32 becomes searchable
    if name := next((name for pattern, name in _BY_CONTENT.items() if re.search(pattern, text)), None):
        return name
    raise InputError(f"{path} is not miniSEED, SAC, SEED, ASDF, StationXML, RESP or pole-zero. Convert or omit it.")


def known_format(path: Path) -> str | None:
    """The format of a file, or None if it is not one that is read."""
    try:
        return file_format(path)
    except InputError:
        return None


def is_dataless(path: Path) -> bool:
    """Whether one of the `VOLUMES` holds no seismogram. SEED's records start at multiples of 256 bytes."""
    if file_format(path) == ASDF:
        return not asdf.has_waveforms(path)
    raw = read_bytes(path)
    return not any(re.match(rb"\d{6}[DRQM]", raw[start : start + 7]) for start in range(0, len(raw), 256))

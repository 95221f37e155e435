"""The dates at which epochs of metadata begin and end, whose fields are often out of range, as in 24:60:60."""

import calendar
import re

# A date by month or by day of the year, as StationXML, SEED, RESP and pole-zero files write it, and its time of day.
_DATE = re.compile(
    r"(?<![\d.])(?P<year>\d{4})"
    r"(?:(?P<mark>[-/])(?P<month>\d\d)(?P=mark)(?P<day>\d\d)|[,.](?P<ordinal>\d{3})(?=[,.]\d\d[.:]\d\d|~|\s*$))"
    r"(?:[T ,.](?P<hour>\d\d)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d))?)?",
    re.MULTILINE,
)


def _bounded(match: re.Match[str]) -> str:
    year = max(int(match["year"]), 1)
    days = calendar.monthrange(year, min(max(int(match["month"] or 1), 1), 12))[1]
    ranges = {"year": (1, 9999), "month": (1, 12), "day": (1, days), "ordinal": (1, 365 + calendar.isleap(year))}
    text, over = match[0], False
    for name, (least, most) in (ranges | {"hour": (0, 23), "minute": (0, 59), "second": (0, 59)}).items():
        if match[name]:
            over |= int(match[name]) > most
            start, end = (place - match.start() for place in match.span(name))
            text = f"{text[:start]}{most if over else max(int(match[name]), least):0{end - start}d}{text[end:]}"
    return text


def within_range(text: str) -> str:
    """The text, of the same length, in which a date with a field past its range is the last second that can be meant.

    So 24:60:60 is the end of its day, and 30 February the end of that month. A day or month of 0 is the first.
    """
    return _DATE.sub(_bounded, text)

"""Numbers and dates as people and spreadsheets spell them."""

import re
from datetime import UTC, datetime
from typing import Literal

from dateutil import parser

DayOrder = Literal["day", "month"] | None

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "---"}
_HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # from the wide forms of East Asian keyboards
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
# A field that was rounded up without a carry: its pattern, its last legal value, and the seconds between the two.
_ROUNDED_UP = (
    (re.compile(r"(?<=\d:\d\d:)60(?!\d)"), "59", 1),
    (re.compile(r"(?<=[T\s]\d\d:)60(?=:00|$)"), "59", 60),
    (re.compile(r"(?<=[T\s])24(?=:00)"), "23", 3600),
)
_YEAR_FIRST = re.compile(r"(\d{4})[./](\d{1,2})[./](\d{1,2})")


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or says that it is."""
    return text.lower() in _MISSING


def parse_number(text: str, points_in_use: bool = False, hemispheres: str = "") -> float:
    """A number with a decimal point or comma.

    Args:
        points_in_use: whether other numbers beside it have a decimal point, which makes "1,234" ambiguous.
        hemispheres: the letters that mark a positive and a negative value, such as "ns".
    """
    plain, sign = text.translate(_HALF_WIDTH).lower().replace("°", "").strip(), 1.0
    if hemispheres and plain[-1:] and plain[-1] in hemispheres and plain[0] != "-":
        plain, sign = plain[:-1].strip(), 1.0 if plain[-1] == hemispheres[0] else -1.0
    if points_in_use and _THREE_DECIMALS.fullmatch(plain):
        raise ValueError(f"'{text}' may hold a thousands mark or a decimal comma. Write it with a decimal point")
    plain = plain.replace(",", ".").replace("d", "e")
    if not _NUMBER.fullmatch(plain) or abs(float(plain)) == float("inf"):
        raise ValueError(f"'{text}' is not a number. Write it like -12.5")
    return sign * float(plain)


def day_order(texts: list[str]) -> DayOrder:
    """Whether dates such as 23/08/2016 start with the day or the month, if any of them shows it."""
    dates = [match for text in texts if (match := _DAY_AND_MONTH.match(text))]
    day = any(int(date[1]) > 12 or date[2] == "." for date in dates)
    month = any(int(date[3]) > 12 for date in dates)
    return None if day == month else "day" if day else "month"


def parse_time(text: str, order: DayOrder = None) -> float:
    """POSIX seconds of a date and time, in UTC unless it gives an offset. A field may be rounded up, as in 24:00."""
    advice = "Write it like 2016-08-23T19:39:46.1"
    plain = _YEAR_FIRST.sub(r"\1-\2-\3", text.strip(), count=1)
    carried = 0
    for rounded_up, last, seconds in _ROUNDED_UP:
        plain, count = rounded_up.subn(last, plain, count=1)
        carried += count * seconds
    plain = re.sub(r"(?<=\d:\d\d:)(?=\d[.,])", "0", plain)
    date = _DAY_AND_MONTH.match(plain)
    if date and len(date[4]) == 2:
        raise ValueError(f"'{text}' has a two-digit year. {advice}")
    if date and order is None and int(date[1]) != int(date[3]):
        order = day_order([plain])
        if order is None:
            raise ValueError(f"in '{text}', day and month could be either way round. {advice}")
    try:
        # Parsing on two defaults shows whether the text leaves out a part of the date.
        moments = {
            parser.parse(plain, default=default, dayfirst=bool(date) and order == "day", tzinfos=_zone).timestamp()
            for default in (datetime(1900, 1, 1), datetime(1904, 3, 3))
        }
    except (ValueError, ArithmeticError):
        moments = set()
    if len(moments) != 1:
        raise ValueError(f"'{text}' is not a full date in UTC. {advice}")
    return moments.pop() + carried


def _zone(name: str | None, offset: int | None) -> int:
    """Seconds ahead of UTC. The names of other zones are ambiguous."""
    if name not in (None, "UTC", "GMT", "Z") or (name and offset):
        raise ValueError(name)
    return offset or 0


def format_time(seconds: float) -> str:
    """POSIX seconds in ISO 8601, to the millisecond."""
    return datetime.fromtimestamp(round(seconds, 3), UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")

"""The fixture `check`, which holds a measured figure to its limits, and the table of all such figures after a run."""

import math

import pytest

_PROPERTY = "figure"


@pytest.fixture
def check(record_property):
    """Record a figure and fail unless it lies within `least` and `most`, or strictly `above` and `below`."""

    def checked(name, value, least=None, most=None, above=None, below=None):
        value, limits = float(value), {"≥": least, ">": above, "≤": most, "<": below}
        wanted = " and ".join(f"{sign} {limit:.4g}" for sign, limit in limits.items() if limit is not None)
        assert wanted, f"{name} has no limit"
        least, above = (-math.inf if limit is None else limit for limit in (least, above))
        most, below = (math.inf if limit is None else limit for limit in (most, below))
        held = bool(least <= value <= most and above < value < below)
        record_property(_PROPERTY, (name, f"{value:.4g}", wanted, "" if held else "MISSED"))
        assert held, f"{name} is {value:.4g}, and should be {wanted}"

    return checked


def pytest_terminal_summary(terminalreporter):
    reports = [
        item for items in terminalreporter.stats.values() for item in items if getattr(item, "when", "") == "call"
    ]
    reports.sort(key=lambda report: report.nodeid)
    rows = [tuple(row) for report in reports for key, row in report.user_properties if key == _PROPERTY]
    if rows:
        rows.insert(0, ("figure", "measured", "limit", ""))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        terminalreporter.section("figures and their limits")
        for row in rows:
            terminalreporter.line("  ".join(map(str.ljust, row, widths)).rstrip())

"""The section `report`."""

from pydantic import Field

from lowermost.settings.base import Settings
from lowermost.settings.inputs import Names


class ReportSettings(Settings):
    """What report.html shows of the data."""

    events: Names = Field(
        [],
        description="Events whose every record is drawn; * matches any characters. Default: a sample of the records "
        "of up to three events.",
    )

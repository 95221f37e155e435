"""One section of the report: a folder of figures, and what is said about them."""

import json
import math
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from lowermost.files.table import write_table
from lowermost.report.drawing import FigureStore
from lowermost.report.references import REFERENCES

CONTENTS = "section.json"
_LONGEST_TABLE = 60  # rows shown on the page


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.3g}" if isinstance(value, float) and abs(value) < 999.5 else str(value).removesuffix(".0")


class Section:
    """Collects figures, tables, findings and warnings, all as plain text, for the report to lay out."""

    def __init__(self, directory: str | Path, title: str) -> None:
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)
        self._content: dict[str, Any] = {"title": title, "findings": [], "warnings": [], "items": [], "cite": []}
        self._figures = FigureStore(self.directory)

    def figure(self, figure: Figure, name: str, title: str, caption: str) -> None:
        """Save a figure as <name>.png for the page and <name>.pdf for a paper. An unchanged one is not drawn again."""
        self._figures.save(figure, name)
        self._content["items"].append({"title": title, "caption": caption, "figure": name})

    def table(self, title: str, table: pd.DataFrame, caption: str = "") -> None:
        """Add a table, without its index. A long one is cut on the page, and saved whole as CSV."""
        if len(table) > _LONGEST_TABLE:
            name = f"table-{len(self._content['items']) + 1}.csv"
            write_table(table, self.directory / name)
            caption += f" The first {_LONGEST_TABLE} of {len(table):,} rows; all are in {self.directory / name}."
        rows = [[_cell(value) for value in row] for row in table.head(_LONGEST_TABLE).itertuples(index=False)]
        columns = [str(column) for column in table.columns]
        self._content["items"].append({"title": title, "caption": caption.strip(), "columns": columns, "rows": rows})

    def lead(self, name: str, rank: float) -> None:
        """Offer the figure `name`, already added, as the one that the report opens with. The highest `rank` wins.

        One route's image ranks from 0 to 1, by the share of it that can be trusted. A joint model ranks from 1 to 2.
        """
        if not any(item.get("figure") == name for item in self._content["items"]) or math.isnan(rank):
            raise ValueError(f"{self.directory}: the lead '{name}' needs a figure of that name, and a rank")
        self._content["lead"] = {"figure": name, "rank": float(rank)}

    def headline(self, text: str, figure: str | None = None) -> None:
        """Say what was found and how sure it is, in one or two sentences. The first must be able to stand alone.

        Args:
            figure: the name of the figure that shows it, already added. It takes the place and the rank of the lead.
        """
        self._content["headline"] = text
        if figure:
            self.lead(figure, self._content.get("lead", {"rank": 0.0})["rank"])

    def advice(self, text: str) -> None:
        """Say in one sentence what to do next. The report opens with it if this section has the best image."""
        self._content["advice"] = text

    def finding(self, text: str) -> None:
        """Add a sentence to the section's findings."""
        self._content["findings"].append(text)

    def warning(self, text: str) -> None:
        """Add a sentence to the warnings at the top of the report."""
        self._content["warnings"].append(text)

    def cite(self, *keys: str) -> None:
        """Add works, by their keys in `REFERENCES`, to those that a publication should cite."""
        self._content["cite"] += [REFERENCES[key] for key in keys]

    def save(self) -> None:
        """Write what has been added."""
        (self.directory / CONTENTS).write_text(json.dumps(self._content, indent=1))
        self._figures.prune()

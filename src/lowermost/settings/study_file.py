"""YAML as study files use it, within limits that keep a damaged or hostile file from stalling the reader."""

from pathlib import Path
from typing import Any

import yaml

from lowermost.errors import InputError
from lowermost.files.text import read_text

LARGEST = 1_000_000  # bytes of the file, and characters of its values once aliases are written out
MOST_VALUES = 20_000  # keys, values, lists and sections, with aliases written out
DEEPEST = 20  # levels of sections and lists
MOST_DIGITS = 40  # of a whole number
_STRAIGHT_QUOTES = str.maketrans("“”‘’", "\"\"''")
_LISTS = "Put long lists of events or stations in files of their own"


class _LimitError(yaml.MarkedYAMLError):
    """A fault whose text holds its own mend."""


class _Loader(yaml.SafeLoader):
    """YAML that refuses a repeated key, and leaves dates and names like 010 or 1_0 as they were typed."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._level = self._reached = self._values = self._characters = 0
        self._sizes: dict[int, tuple[int, int, int]] = {}  # by node: its values, characters and levels

    def _require_limits(self, mark: Any) -> None:
        if self._reached > DEEPEST:
            problem = f"lists and sections are nested more than {DEEPEST} deep. Check the brackets and indentation"
        elif self._values > MOST_VALUES:
            problem = f"with its aliases written out, the study has more than {MOST_VALUES:,} values. {_LISTS}"
        elif self._characters > LARGEST:
            problem = f"with its aliases written out, the study has more than {LARGEST:,} characters. {_LISTS}"
        else:
            return
        raise _LimitError(problem=problem, problem_mark=mark)

    def compose_node(self, parent: Any, index: Any) -> Any:
        event: Any = self.peek_event()
        if self.check_event(yaml.AliasEvent):
            node = super().compose_node(parent, index)
            if id(node) not in self._sizes:
                raise _LimitError(
                    problem="this alias stands within its own anchor. Remove it", problem_mark=event.start_mark
                )
            values, characters, levels = self._sizes[id(node)]
            self._values, self._characters = self._values + values, self._characters + characters
            self._reached = max(self._reached, self._level + levels)
            self._require_limits(event.start_mark)
            return node
        values, characters, reached = self._values, self._characters, self._reached
        self._reached = self._level = self._level + 1
        self._values, self._characters = values + 1, characters + len(getattr(event, "value", ""))
        self._require_limits(event.start_mark)
        node = super().compose_node(parent, index)
        self._level -= 1
        self._sizes[id(node)] = self._values - values, self._characters - characters, self._reached - self._level
        self._reached = max(reached, self._reached)
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value[:80]}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _as_typed(loader: _Loader, node: Any) -> str:
    return loader.construct_scalar(node)


def _integer(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    text = _as_typed(loader, node)
    plain = text.lstrip("+-")
    if len(plain) > MOST_DIGITS:
        problem = f"this number has more than {MOST_DIGITS} digits. Correct it, or quote it if it is a name"
        raise _LimitError(problem=problem, problem_mark=node.start_mark)
    return int(text) if plain.isdigit() and (plain == "0" or plain[0] != "0") else text


_Loader.add_constructor("tag:yaml.org,2002:int", _integer)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _as_typed)


def read_yaml(path: str | Path) -> Any:
    """The content of a study file."""
    try:
        return yaml.load(read_text(path, LARGEST).translate(_STRAIGHT_QUOTES).expandtabs(2), _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, ArithmeticError) as error:  # a tag such as !!float may not fit
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        where, said = f"{path}, line {mark.line + 1}" if mark else path, " ".join(str(problem).split())[:200]
        mend = "" if isinstance(error, _LimitError) else ". Check the indentation, and quote values that hold * { or :"
        raise InputError(f"{where}: {said}{mend or '.'}") from None

"""YAML as plain data that remembers its lines. No tag is obeyed, so a file can never run code."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from annika.errors import InputError, suggestion

# Each is far above real use: a workflow has a few hundred values and is six levels deep.
MAX_BYTES = 1_000_000
MAX_VALUES = 20_000  # counting what each alias stands for
MAX_DEPTH = 20

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
# Leading zeros mark a code such as XLMOD's 02126, which stays text.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
# Text copied from a web page or a word processor has no-break spaces, also where YAML needs plain ones.
_PASTED_SPACES = re.compile(r"^[ \xa0-]+|:\xa0", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Entry:
    """A value and where the user wrote it."""

    value: Any  # a single value, a list of entries, or entries by key
    place: str
    folder: Path  # what a relative path in it starts from

    def holding(self, value: Any) -> Self:
        """Plain data as if it were written here."""
        if isinstance(value, Mapping):
            value = {str(key): self.holding(item) for key, item in value.items()}
        elif isinstance(value, list | tuple):
            value = [self.holding(item) for item in value]
        return replace(self, value=value)

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: item.plain() for key, item in self.value.items()}
        return [item.plain() for item in self.value] if isinstance(self.value, list) else self.value

    def as_list(self) -> list["Entry"]:
        """A single value counts as a list of one."""
        if self.value is None:
            return []
        return self.value if isinstance(self.value, list) else [self]

    def as_mapping(self, what: str, known: Iterable[str] | None = None) -> dict[str, "Entry"]:
        """The entries by key. With `known`, other keys are refused and these may be in any letter case."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.fault(f"{what} must be lines of `key: value`, with a space after the colon.")
        if known is None:
            return dict(self.value)
        known, entries = list(known), {}
        for key, entry in self.value.items():
            name = spelled(key, known)
            if name is None:
                raise entry.fault(f"'{key}' is not known in {what}. {suggestion(key, known)}")
            if name in entries:
                raise entry.fault(f"'{name}' is given twice in {what}. Remove one.")
            entries[name] = entry
        return entries

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")


def spelled(name: object, known: Iterable[str]) -> str | None:
    """The known name that this one is, letter case aside."""
    matches = [option for option in known if option.lower() == str(name).strip().lower()]
    return str(name) if name in matches else next(iter(matches), None)


def parse(text: str, source: str, folder: Path, *, numbered: bool = True) -> Entry:
    """One YAML document. `source` names it in messages, with the line if `numbered`."""
    spaced = _PASTED_SPACES.sub(lambda spaces: spaces[0].replace("\xa0", " "), text)
    return _Parser(source, folder, numbered).document(spaced)


class _Parser:
    def __init__(self, source: str, folder: Path, numbered: bool) -> None:
        self.source, self.folder, self.numbered = source, folder, numbered
        self.anchors: dict[str, tuple[Entry, int, int]] = {}  # with the number of values, and of levels
        self.values = 0
        self.deepest = 0

    def at(self, line: int) -> Entry:
        return Entry(None, f"{self.source}, line {line + 1}" if self.numbered else self.source, self.folder)

    def document(self, text: str) -> Entry:
        root = self.at(0)
        stream = self._events(text)
        for event in stream:
            if isinstance(event, events.NodeEvent):
                entry = self._entry(event, stream, 1)
                if root.value is not None and entry.value is not None:
                    raise entry.fault("a second document starts here. Remove the `---` above it.")
                root = root if entry.value is None else entry
        return root

    def _events(self, text: str) -> Iterator[Any]:
        try:
            yield from YAML(typ="safe", pure=True).parse(text)
        except ReaderError as error:
            place = self.at(text.count("\n", 0, error.position))
            raise place.fault("this holds a control character. Is it the right file?") from None
        except MarkedYAMLError as error:
            raise self._syntax_fault(error, text.split("\n")) from None
        # The library lets these out for a bad escape or version directive.
        except (YAMLError, ValueError, OverflowError, AssertionError) as error:
            raise InputError(f"{self.source} is not valid YAML: {error}") from None

    def _syntax_fault(self, error: MarkedYAMLError, lines: list[str]) -> InputError:
        line = min(error.problem_mark.line, len(lines) - 1)
        if "\t" in lines[line]:
            return self.at(line).fault("YAML does not allow a tab here. Use spaces.")
        problem, fix = error.problem, "Check the indentation, brackets and quotes."
        if "escape" in problem:
            fix = "Put a text with backslashes in single quotes."
        if error.context_mark and error.context_mark.line < line and self.numbered:
            problem += f", {error.context} that starts on line {error.context_mark.line + 1}"
        return self.at(line).fault(f"this is not valid YAML ({problem}). {fix}")

    def _count(self, here: Entry, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            raise here.fault(f"this is over the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels.")

    def _entry(self, event: Any, stream: Iterator[Any], depth: int) -> Entry:
        here = self.at(event.start_mark.line)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise here.fault(f"*{event.anchor} refers to no anchor. Put a wildcard in quotes.")
            entry, values, levels = self.anchors[event.anchor]
            self._count(here, values, depth + levels)
            return entry
        if event.tag is not None:
            raise here.fault(f"a workflow is plain data. Remove the tag {event.tag}.")
        values_before, deepest_before, self.deepest = self.values, self.deepest, 0
        self._count(here, 1, depth)
        if isinstance(event, events.ScalarEvent):
            value = event.value if event.style else _scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self._entry(item, stream, depth + 1) for item in _until_end(stream)]
        else:
            value = self._mapping(stream, depth + 1)
        entry = replace(here, value=value)
        if event.anchor:
            self.anchors[event.anchor] = entry, self.values - values_before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_before)
        return entry

    def _mapping(self, stream: Iterator[Any], depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for key in _until_end(stream):
            here = self.at(key.start_mark.line)
            if not isinstance(key, events.ScalarEvent) or key.tag is not None:
                raise here.fault("a key must be a plain name.")
            if key.value in entries:
                raise here.fault(f"'{key.value}' is given twice. Remove one.")
            event = next(stream)
            entry = self._entry(event, stream, depth)
            if entries and entry.value is None and key.value[:1].isdigit():
                raise here.fault(f"the comma before '{key.value}' ends the value. Write a decimal point.")
            # A block begins on the line below its key, where the user would not look.
            entries[key.value] = entry if event.anchor else replace(entry, place=here.place)
        for merged in entries.pop("<<").as_list() if "<<" in entries else ():
            entries = merged.as_mapping("what `<<` merges") | entries
        return entries


def _until_end(stream: Iterator[Any]) -> Iterator[Any]:
    while not isinstance(event := next(stream), events.CollectionEndEvent):
        yield event


def _scalar(text: str) -> object:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else _CONSTANTS.get(text.lower(), text)

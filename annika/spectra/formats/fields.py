"""The values that describe a scan, from the text in which files state them."""

import re
from functools import lru_cache

from annika.spectra.formats.records import Fault
from annika.spectra.scan import Analyser

MAX_VALUE = 1e9  # beyond any m/z, time, voltage or mobility
SHOWN_CHARACTERS = 60
# In order of trust: a native id; name.first.last.charge, as msconvert and pParse write; plain words.
_SCAN_NUMBERS = (
    re.compile(r"scan(?<!\wscan)(?:Id)?=(\d{1,15})\b"),
    re.compile(r"\.0{0,9}(\d{1,15})\.0{0,9}\1\.\d{0,2}(?:\.\d{1,3})?(?:\.dta)?(?![\w.])"),
    re.compile(r"\.(\d{1,15})\.\d{1,15}\.\d{1,2}\.dta\b"),
    re.compile(r"(?i)(?<![a-z])scan(?:s|[ _]?number|s in range)?[ :=\"#]{1,4}(\d{1,15})\b"),
)
_CHARGE = re.compile(r"([+-]?)(\d{1,6})(?:\.0*)?([+-]?)")
_FILTER_STAGE = re.compile(r" (\d{1,6}\.\d{1,8})((?:@[a-z]{2,5}[\d.]{1,12}){1,3})")
_FILTER_ANALYSER = re.compile(r"\b(FT|IT|TOF|TQ|SQ|AST)MS\b")
# By words of an analyser's name. The order tells an Orbitrap or an ICR cell from the other traps.
_ANALYSERS: dict[str, Analyser] = {
    "orbitrap": "orbitrap",
    "cyclotron|icr": "fticr",
    "time.of.flight|tof|ast(ral|ms)|asymmetric track": "tof",
    "trap|itms": "ion trap",
    "quadrupole|[st]qms": "quadrupole",
    "ftms": "orbitrap",
}


def shown(text: str) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= SHOWN_CHARACTERS else text[:SHOWN_CHARACTERS] + "...")


def number(text: str, what: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not abs(value) <= MAX_VALUE:
        fix = "Write a plain number, with a decimal point."
        raise Fault(f"{shown(text)} is no {what}", fix, text.encode())
    return value


def optional_number(text: str | None, what: str) -> float | None:
    return number(text, what) if text else None


@lru_cache(maxsize=256)
def charges(text: str) -> tuple[int, ...]:
    """The charges in `3`, `3+`, `2+ and 3+` or `2,3`. Zero stands for unknown."""
    found = set()
    for word in re.sub(r"(?i)and|or|[,;/]", " ", text).split():
        match = _CHARGE.fullmatch(word)
        if not match:
            raise Fault(f"{shown(text)} is no charge", "Write it like 3+, or 2+ and 3+.", text.encode())
        found.add(-int(match[2]) if "-" in word else int(match[2]))
    return tuple(sorted(found - {0}))


def scan_number(title: str) -> int | None:
    """The scan number in a native id or a title."""
    for pattern in _SCAN_NUMBERS:
        if match := pattern.search(title):
            return int(match[1])
    return None


def filter_stages(text: str) -> list[tuple[float, str]]:
    """The isolated m/z and the activation of each stage in a Thermo filter, such as `ms2 860.89@cid25.00`."""
    if "@" not in text:
        return []
    supplement = " sa" if " sa " in text else ""
    return [(float(mz), methods + supplement) for mz, methods in _FILTER_STAGE.findall(text)]


@lru_cache(maxsize=256)
def analyser(name: str) -> Analyser | None:
    return next((kind for words, kind in _ANALYSERS.items() if re.search(words, name.lower())), None)


def scan_analyser(filter_string: str, configured: Analyser | None) -> Analyser | None:
    """A Thermo filter comes first: many files give every scan their first configuration."""
    match = _FILTER_ANALYSER.search(filter_string)
    if not match or (match[1] == "FT" and configured == "fticr"):
        return configured
    return analyser(match[0])

"""Faults in a user's input, kept apart from bugs."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A fault that the user can mend. The message names the file, the place and the fix."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    by_lower = {option.lower(): option for option in known}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "There is none to choose from."

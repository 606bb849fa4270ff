"""What a piece of work tells the user besides its result."""

import logging
from collections import Counter
from dataclasses import dataclass, field

log = logging.getLogger("annika")


@dataclass
class Notes:
    """Counts, warnings and remarks. They add up over batches; a repeated sentence is kept once."""

    counts: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def count(self, name: str, number: int = 1) -> None:
        self.counts[name] += int(number)

    def warn(self, message: str) -> None:
        """Something that bears on whether to trust the results."""
        if message not in self.warnings:
            self.warnings.append(message)

    def remark(self, message: str) -> None:
        """Something for the log."""
        if message not in self.remarks:
            self.remarks.append(message)

    def add(self, other: "Notes") -> None:
        self.counts.update(other.counts)
        for message in other.warnings:
            self.warn(message)
        for message in other.remarks:
            self.remark(message)

"""Enzymes, by name or as a regular expression whose match ends where the protein is cut."""

import re
from dataclasses import dataclass
from typing import Self

from annika.chemistry.notation import Notation
from annika.errors import suggestion

RULES = {
    "trypsin": "(?<=[KR])(?!P)",
    "trypsin/p": "(?<=[KR])",
    "lys-c": "(?<=K)(?!P)",
    "lys-c/p": "(?<=K)",
    "lys-n": "(?=K)",
    "arg-c": "(?<=R)(?!P)",
    "asp-n": "(?=D)",
    "glu-c": "(?<=E)(?!P)",
    "glu-c/de": "(?<=[DE])(?!P)",
    "chymotrypsin": "(?<=[FWYL])(?!P)",
    "elastase": "(?<=[AVLI])(?!P)",
    "pepsin": "(?<=[FL])",
}
MAX_RULE_LENGTH = 500


@dataclass(frozen=True)
class Enzyme(Notation):
    name: str  # a key of RULES, or the rule itself

    @classmethod
    def parse(cls, text: str) -> Self:
        for name in RULES:
            if name.replace("-", "") == re.sub("[-_ ]", "", text.lower()):
                return cls(name)
        if not re.search(r"[\[(]", text):
            raise ValueError(
                f"'{text}' is no known enzyme. {suggestion(text, RULES)} "
                "A rule of your own is a regular expression such as (?<=[KR])(?!P)"
            )
        # Repetition has no use in a cleavage rule, and can make matching take for ever.
        if len(text) > MAX_RULE_LENGTH or re.search(r"[*+]|\{\d*,|\)\{", text):
            raise ValueError(f"a rule has at most {MAX_RULE_LENGTH} characters, and no open-ended repetition")
        try:
            re.compile(text)
        except (re.error, OverflowError) as error:
            raise ValueError(f"'{text}' is no valid regular expression: {error}") from None
        return cls(text)

    @property
    def rule(self) -> str:
        return RULES.get(self.name, self.name)

    def cuts(self, sequence: str) -> list[int]:
        """For each cut, the number of residues before it."""
        return [match.end() for match in re.finditer(self.rule, sequence)]

    def cuts_between(self, first: str, second: str) -> bool:
        """Whether the enzyme cuts between these two residues, where nothing else is near."""
        return 5 in self.cuts(f"GGGG{first}{second}GGGG")

    def recognises(self, residue: str) -> tuple[bool, bool]:
        """Whether this residue alone makes the enzyme cut before it, and after it."""
        if self.cuts_between("G", "G"):
            return False, False
        return self.cuts_between("G", residue), self.cuts_between(residue, "G")

    def __str__(self) -> str:
        return self.name

"""Mass tolerances."""

import re
from dataclasses import dataclass
from typing import Any, Self

from annika.chemistry.notation import Notation

MAX_PPM = 1000.0
MAX_DALTONS = 5.0


@dataclass(frozen=True)
class Tolerance(Notation):
    """The half-width of a window: `ppm` of the mass, or `daltons`. The other of the two is zero."""

    ppm: float = 0.0
    daltons: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(\d*\.?\d+(?:e-?\d+)?)\s*(ppm|da)", text.lower())
        if not match:
            raise ValueError(f"'{text}' is no tolerance: write a number and a unit, as in 10 ppm or 0.02 Da")
        value, relative = float(match[1]), match[2] == "ppm"
        if not 0 < value <= (MAX_PPM if relative else MAX_DALTONS):
            raise ValueError(f"'{text}' must be above 0, and at most {MAX_PPM:g} ppm or {MAX_DALTONS:g} Da")
        return cls(ppm=value) if relative else cls(daltons=value)

    def width(self, mass: Any) -> Any:
        """The half-width in daltons at a mass, or at each of an array of masses."""
        return self.daltons + mass * self.ppm * 1e-6

    def __str__(self) -> str:
        return f"{self.ppm:.12g} ppm" if self.ppm else f"{self.daltons:.12g} Da"

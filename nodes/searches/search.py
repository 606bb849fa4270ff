"""The `search` node."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from annika.chemistry.tolerance import Tolerance
from annika.search.ms3 import Ms3Settings
from annika.search.procedures import DoubletsFirst
from annika.search.settings import SearchSettings
from annika.spectra.envelope import EnvelopeRules

from .base import PairConfig, SearchNode


class Search(SearchNode):
    """Searches cleavable cross-links, from the Detector's doublets, MS3 scans and the fragment index."""

    class Config(PairConfig):
        rescue: bool = Field(
            True, description="Use the fragment index where doublets give no confident answer."
        )
        approach: Literal["ms2", "ms2_ms3"] = Field("ms2", description="Whether MS3 scans are searched too.")
        ms3_tolerance: Tolerance = Field(
            Tolerance(daltons=0.5), description="For the peaks of MS3 scans. Use ppm for the Orbitrap."
        )
        precursor_selection: Literal["parent", "ms1"] = Field(
            "parent",
            description="What an MS3 scan's stated precursor is. `parent`: the isolated MS2 fragment. "
            "`ms1`: the original precursor, so the fragment is taken from the isolation window.",
        )
        create_ms2_spectra: bool = Field(
            True, description="Search masses from MS3 in the parent MS2 as well."
        )
        boost: float = Field(
            20, ge=0, le=1000, description="Percent added to a peptide's score if the MS2 and an MS3 show it."
        )
        isotope_tolerance: float = Field(
            0.01,
            gt=0,
            le=0.5,
            description="Allowed error, in m/z, of the spacing in an MS3 precursor's envelope.",
        )
        max_intensity_difference: float = Field(
            0.3,
            ge=0,
            le=1,
            description="A peak of that envelope has at least this share of its higher neighbour.",
        )
        max_precursor_charge: int = Field(
            4, ge=1, le=8, description="An MS3 precursor of unknown charge is tried up to this one."
        )

        @model_validator(mode="after")
        def _ms3_needs_stubs(self) -> Self:
            for linker in self.linkers:
                if self.approach == "ms2_ms3" and not linker.stubs:
                    raise ValueError(
                        f"{linker.name} does not cleave, so it has no MS3 scans: use approach ms2"
                    )
            return self

        @property
        def settings(self) -> SearchSettings:
            envelope = EnvelopeRules(self.isotope_tolerance, self.max_intensity_difference)
            from_window, ms3 = self.precursor_selection == "ms1", None
            if self.approach == "ms2_ms3":
                ms3 = Ms3Settings(self.ms3_tolerance, envelope, self.max_precursor_charge, from_window)
            return replace(
                super().settings,
                ms3_tolerance=ms3.tolerance if ms3 else None,
                ms3_states_ms1_precursor=from_window,
                procedure=DoubletsFirst(
                    self.ms2_tolerance, self.rescue, ms3, self.create_ms2_spectra, self.boost
                ),
            )

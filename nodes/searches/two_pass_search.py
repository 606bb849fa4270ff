"""The `two_pass_search` node."""

from dataclasses import replace

from pydantic import Field

from annika.search.e_values import XcorrSettings
from annika.search.procedures import HeavierFirst
from annika.search.settings import SearchSettings

from .base import PairConfig, SearchNode

# A tolerance of this many daltons or more means an ion trap, whose peaks take Kojak's wide bins.
LOW_RESOLUTION = 0.1
NARROW_BINS, WIDE_BINS = (0.01, 0.0), (1.0005, 0.4)


class TwoPassSearch(SearchNode):
    """Searches any linker in Kojak's manner: the heavier peptide first, with Xcorr and e-values."""

    class Config(PairConfig):
        top_count: int = Field(10, ge=1, le=100, description="How many heavier peptides pass one keeps.")
        fragment_bin_size: float | None = Field(
            None,
            ge=0.001,
            le=2,
            description="Xcorr's bins, in m/z. Default: 0.01, or 1.0005 if ms2_tolerance is 0.1 Da or more.",
        )
        fragment_bin_offset: float | None = Field(
            None, ge=0, le=1, description="Shift of the bins, in bins. Default: 0, or 0.4 in the same case."
        )
        e_value_depth: int = Field(
            500, ge=100, le=20_000, description="How many random peptides each e-value is fitted to."
        )
        search_dimers: bool = Field(False, description="Let non-covalent pairs of peptides compete as well.")

        @property
        def settings(self) -> SearchSettings:
            size, offset = WIDE_BINS if self.ms2_tolerance.daltons >= LOW_RESOLUTION else NARROW_BINS
            xcorr = XcorrSettings(
                self.fragment_bin_size or size,
                offset if self.fragment_bin_offset is None else self.fragment_bin_offset,
                self.e_value_depth,
            )
            return replace(
                super().settings, procedure=HeavierFirst(self.top_count, xcorr, self.search_dimers)
            )

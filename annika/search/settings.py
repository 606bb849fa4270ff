"""A search's settings, for the nodes that prepare for it, repeat it or describe it."""

from dataclasses import dataclass, field, replace

from annika.chemistry.linkers import Linker
from annika.chemistry.tolerance import Tolerance
from annika.scoring.queries import DOUBLET_MASSES, PrecursorModel, Queries, ms2_queries
from annika.search.procedures import Procedure, singles_only
from annika.search.tables import Listing
from annika.search.variants.shifts import Shift
from annika.spectra.batch import SpectrumBatch


@dataclass(frozen=True)
class SearchSettings:
    linker: Linker  # as it is searched; the first, if there are several
    ms1_tolerance: Tolerance
    ms2_tolerance: Tolerance
    max_precursor_offset: int
    ms3_tolerance: Tolerance | None = None  # None if MS3 scans are not searched
    ms3_states_ms1_precursor: bool = False  # so that the fragment is what was isolated
    procedure: Procedure = singles_only
    listing: Listing = field(default_factory=Listing)
    further_linkers: tuple[Linker, ...] = ()
    max_mono_links: int = 0  # on a cross-linked pair
    protein_priors: bool = False  # whether a first stage learns which proteins the sample holds
    discovers_shifts: bool = False  # whether it looks for modifications that the database lacks
    mass_shifts: tuple[Shift, ...] = ()  # those that it found, for the final stage to search

    @property
    def linkers(self) -> tuple[Linker, ...]:
        return self.linker, *self.further_linkers

    def queries(self, spectra: SpectrumBatch, monoisotopic: bool = True) -> Queries:
        """The batch's spectra, prepared for the kernels: anew, unless `prepared` has done just this."""
        how = self._preparation(monoisotopic)
        earlier: Queries | None = spectra.prepared.get(how)
        if earlier is None or not spectra.equals(earlier.batch, ignoring=DOUBLET_MASSES):
            return ms2_queries(spectra, *how)
        table = earlier.table.drop(DOUBLET_MASSES, strict=False)
        if DOUBLET_MASSES in spectra.scans.columns:
            table = table.with_columns(spectra.scans[DOUBLET_MASSES].gather(table["row"]))
        return replace(earlier, batch=spectra, table=table)

    def prepared(self, spectra: SpectrumBatch, monoisotopic: bool = True) -> SpectrumBatch:
        """The same batch, which carries its `queries` on to the next nodes of its pass."""
        return replace(
            spectra, prepared={self._preparation(monoisotopic): self.queries(spectra, monoisotopic)}
        )

    def _preparation(self, monoisotopic: bool) -> tuple[PrecursorModel, Tolerance]:
        return PrecursorModel(self.ms1_tolerance, self.max_precursor_offset, monoisotopic), self.ms2_tolerance

"""The parameters and steps that the Detector and the searches share."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from annika.chemistry.linkers import Linker, LinkerChoices, preset
from annika.chemistry.tolerance import Tolerance
from annika.notes import Notes
from annika.proteins.alphabet import AMINES
from annika.proteins.database import Database
from annika.scoring.matches import MAX_OFFSET
from annika.search.ms3 import ignored_ms3
from annika.search.passes import count_winners, first_pass
from annika.search.settings import SearchSettings
from annika.search.space import link_space
from annika.search.tables import Listing
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.node import Inherited, Node, NodeConfig
from annika.workflow.ports import CSMS, DATABASE, PSMS, SETTINGS, SPECTRA, Port

# Each precursor's best explanations, by their places in the database, for a refiner to go on from.
EXPLANATIONS = Port("explanations", automatic=True)


class LinkerConfig(NodeConfig):
    """Linkers and the precursor model. A search takes what it does not set from the Detector before it."""

    linker: Annotated[LinkerChoices, Inherited(must_agree=True)] = Field(
        preset("DSSO"), description="A preset's name, a definition, or a list of those."
    )
    ms1_tolerance: Tolerance = Field(Tolerance(ppm=10), description="For precursor masses.")
    ms2_tolerance: Tolerance = Field(Tolerance(ppm=20), description="For the peaks of MS2 scans.")
    max_precursor_offset: Annotated[int, Inherited()] = Field(
        3, ge=0, le=MAX_OFFSET, description="By how many isotopes the stated precursor may be too heavy."
    )
    n_terminal_links: Annotated[bool, Inherited()] = Field(
        True, description="Whether a linker that binds the protein N-terminus may do so."
    )
    extra_doublet_distances: Annotated[list[Annotated[float, Field(gt=0, lt=2000)]], Inherited()] = Field(
        [], max_length=8, description="Further stubs, each as its distance in Da from the linker's lightest."
    )

    @property
    def linkers(self) -> list[Linker]:
        """As they are searched."""
        listed = self.linker if isinstance(self.linker, list) else [self.linker]
        return [linker.resolved(self.n_terminal_links, self.extra_doublet_distances) for linker in listed]

    @property
    def settings(self) -> SearchSettings:
        first, *further = self.linkers
        return SearchSettings(
            first,
            self.ms1_tolerance,
            self.ms2_tolerance,
            self.max_precursor_offset,
            further_linkers=tuple(further),
        )


class PairConfig(LinkerConfig):
    equal_sequence_penalty: float = Field(
        1.0, gt=0, le=10, description="Multiplies the score of a CSM whose two sequences are equal."
    )
    max_rank: int = Field(3, ge=1, le=20, description="How many CSMs of a spectrum are passed on, at most.")
    max_mono_links: int = Field(
        1, ge=0, le=3, description="How many mono-links a cross-linked pair may carry besides."
    )

    @property
    def settings(self) -> SearchSettings:
        return replace(
            super().settings,
            listing=Listing(self.max_rank, self.equal_sequence_penalty),
            max_mono_links=self.max_mono_links,
        )


class LinkerNode(Node):
    prepared_outputs = ("settings",)
    config: LinkerConfig

    def prepare(self, context: Context) -> dict[str, Any]:
        return {"settings": replace(self.config.settings, is_revised=context.step.is_revised)}


class SearchNode(LinkerNode):
    inputs = {"spectra": SPECTRA, "database": DATABASE}
    outputs = {"csms": CSMS, "psms": PSMS, "settings": SETTINGS, "explanations": EXPLANATIONS}

    def run(
        self, context: Context, spectra: SpectrumBatch, database: Database, settings: SearchSettings
    ) -> dict[str, Any]:
        for linker in settings.linkers:
            _check_linker(linker, database, context.notes)
            if linker.stubs and not settings.ms3_tolerance and (spectra.scans["level"] == 3).any():
                context.notes.warn(ignored_ms3(linker))
        tables = first_pass(spectra, database, settings, context.notes)
        context.notes.count("spectra searched", len(spectra))
        count_winners(spectra, tables, context.notes)
        return {name: table for name, table in tables.items() if name in self.outputs}


def _check_linker(linker: Linker, database: Database, notes: Notes) -> None:
    notes.remark(linker.describe())
    if not len(link_space(database, linker).members):
        notes.warn(f"No peptide of the database has a site for {linker.name}.")
    for modification in database.digestion.fixed_modifications:
        bound = {*modification.sites} & {site for end in linker.ends for site in end}
        if any(site not in AMINES and not modification.is_isotopic(site) for site in bound):
            notes.warn(
                f"The fixed modification {modification} is also searched on the residue that "
                f"{linker.name} binds. If the linker takes its place, make it a variable one."
            )

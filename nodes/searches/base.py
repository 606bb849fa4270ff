"""The parameters and steps that the Detector and the searches share."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import polars as pl
from pydantic import Field

from annika.chemistry.linkers import Linker, LinkerChoices, preset
from annika.chemistry.tolerance import Tolerance
from annika.notes import Notes
from annika.proteins.alphabet import AMINES
from annika.proteins.database import Database
from annika.proteins.sequences import Proteins
from annika.scoring.matches import MAX_OFFSET
from annika.search.ms3 import ignored_ms3
from annika.search.priors.votes import count_votes
from annika.search.settings import SearchSettings
from annika.search.space import link_space
from annika.search.stages import final_stage, first_stage, open_stage, single_stage
from annika.search.tables import Listing
from annika.search.variants.discovery import MASS_SHIFT_SCHEMA, discover, searched_shifts, wrong_settings
from annika.search.variants.evidence import sampled, sampled_share
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.node import Inherited, Node, NodeConfig, WriterConfig
from annika.workflow.ports import CSMS, DATABASE, MASS_SHIFTS, PROTEINS, PSMS, SETTINGS, SPECTRA

MASS_SHIFTS_FILE = "mass_shifts.csv"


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


class PairConfig(LinkerConfig, WriterConfig):
    equal_sequence_penalty: float = Field(
        1.0, gt=0, le=10, description="Multiplies the score of a CSM whose two sequences are equal."
    )
    max_rank: int = Field(3, ge=1, le=20, description="How many CSMs of a spectrum are passed on, at most.")
    max_mono_links: int = Field(
        1, ge=0, le=3, description="How many mono-links a cross-linked pair may carry besides."
    )
    protein_priors: bool = Field(
        True,
        description="Learn in a quick first stage which proteins the sample holds, and prefer their "
        "peptides. False searches once, with all proteins equally likely.",
    )
    unexpected_modifications: Literal["auto", "off"] = Field(
        "auto",
        description="`auto` finds the mass shifts that the run shows, lists them in mass_shifts.csv, and "
        "searches them on linked peptides.",
    )

    @property
    def settings(self) -> SearchSettings:
        return replace(
            super().settings,
            listing=Listing(self.max_rank, self.equal_sequence_penalty),
            max_mono_links=self.max_mono_links,
            protein_priors=self.protein_priors,
            discovers_shifts=self.unexpected_modifications == "auto",
        )


class LinkerNode(Node):
    prepared_outputs = ("settings",)
    by_file = True
    config: LinkerConfig

    def prepare(self, context: Context) -> dict[str, Any]:
        return {"settings": self.config.settings}


class SearchNode(LinkerNode):
    inputs = {"spectra": SPECTRA, "database": DATABASE, "proteins": PROTEINS.optional()}
    outputs = {"csms": CSMS, "psms": PSMS, "settings": SETTINGS, "mass_shifts": MASS_SHIFTS}

    def files(self) -> list[str]:
        return [MASS_SHIFTS_FILE] * self.config.settings.discovers_shifts

    def stages(self) -> dict[str, tuple[str, ...]]:
        settings = self.config.settings
        stages = {"first_stage": ("votes", "explanations"), "learn_priors": ("priors", "sample")}
        if settings.discovers_shifts:
            return stages | {"open_stage": ("shift_evidence",), "discover_shifts": ("mass_shifts",)}
        return dict(stages) if settings.protein_priors else {}

    def first_stage(
        self, context: Context, spectra: SpectrumBatch, database: Database, settings: SearchSettings
    ) -> dict[str, Any]:
        queries = settings.queries(spectra, database.digestion.monoisotopic)
        return first_stage(queries, database, settings, context.notes)

    def learn_priors(self, context: Context, votes: pl.DataFrame) -> dict[str, Any]:
        priors, sample = count_votes(votes), pl.DataFrame({"share": sampled_share(votes)})
        if not self.config.settings.protein_priors:
            return {"priors": priors.clear(), "sample": sample}
        context.notes.count("proteins with evidence", priors["protein"].n_unique())
        return {"priors": priors, "sample": sample}

    def open_stage(
        self,
        context: Context,
        spectra: SpectrumBatch,
        database: Database,
        settings: SearchSettings,
        explanations: pl.DataFrame,
        priors: pl.DataFrame,
        sample: pl.DataFrame,
    ) -> dict[str, Any]:
        spectra = sampled(spectra, sample.item())
        context.notes.count("spectra searched for mass shifts", len(spectra))
        queries = settings.queries(spectra, database.digestion.monoisotopic)
        return {"shift_evidence": open_stage(queries, database, settings, explanations, priors)}

    def discover_shifts(
        self,
        context: Context,
        shift_evidence: pl.DataFrame,
        sample: pl.DataFrame,
        proteins: Proteins | None,
        settings: SearchSettings,
    ) -> dict[str, Any]:
        if not (proteins and proteins.digestion):
            return {"mass_shifts": MASS_SHIFT_SCHEMA.to_frame()}
        shifts = discover(shift_evidence, proteins.digestion, settings.linkers)
        shifts = shifts.with_columns((pl.col("spectra") / sample.item()).round().cast(pl.Int64))
        context.append(MASS_SHIFTS_FILE, shifts)
        searched = shifts.filter("searched").select("mass", "name", "residues").rows()
        if searched:
            listed = [f"{name or f'{mass:+.4f} Da'} ({sites or 'labile'})" for mass, name, sites in searched]
            context.notes.remark(
                f"The run shows modifications that the settings lack, which were searched too: "
                f"{', '.join(listed)}. See {MASS_SHIFTS_FILE}."
            )
        for warning in wrong_settings(shifts, proteins.digestion):
            context.notes.warn(warning)
        return {"mass_shifts": shifts}

    def run(
        self,
        context: Context,
        spectra: SpectrumBatch,
        database: Database,
        settings: SearchSettings,
        explanations: pl.DataFrame | None = None,
        priors: pl.DataFrame | None = None,
        mass_shifts: pl.DataFrame | None = None,
    ) -> dict[str, Any]:
        notes = context.notes
        for linker in settings.linkers:
            _check_linker(linker, database, notes)
            if linker.stubs and not settings.ms3_tolerance and (spectra.scans["level"] == 3).any():
                notes.warn(ignored_ms3(linker))
        queries = settings.queries(spectra, database.digestion.monoisotopic)
        if mass_shifts is None:
            mass_shifts = MASS_SHIFT_SCHEMA.to_frame()
        if explanations is None or priors is None:
            tables = single_stage(queries, database, settings, notes)
        else:
            with_shifts = replace(settings, mass_shifts=searched_shifts(mass_shifts))
            tables = final_stage(queries, database, with_shifts, explanations, priors, notes)
        if not settings.discovers_shifts:  # otherwise a stage has given this output
            tables["mass_shifts"] = mass_shifts
        links, singles = tables["csms"].filter(rank=1).height, tables["psms"].height
        notes.count("spectra searched", len(spectra))
        notes.count("best explained by a cross-link", links)
        notes.count("best explained without one", singles)
        notes.count("with no candidate", len(spectra) - links - singles)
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

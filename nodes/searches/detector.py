"""The `detector` node."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from annika.chemistry.linkers import IonMz
from annika.detection.routing import cleavage_of, detect, diagnostic_chance, offsets_seen_in_ms1
from annika.scoring.queries import DOUBLET_MASSES, ISOTOPE_OFFSETS
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.node import WriterConfig
from annika.workflow.ports import SETTINGS, SPECTRA

from .base import LinkerConfig, LinkerNode

DOUBLETS_FILE = "doublets.csv"
# A spectrum is routed if its best find and its diagnostic ions, taken together, are no likelier by chance.
MAX_CHANCE = 0.02


class Detector(LinkerNode):
    """Finds a cleavable linker's doublets, and splits off the spectra with no sign of a cross-link."""

    class Config(WriterConfig, LinkerConfig):
        doublet_selection: Literal["evidence", "indication", "combined"] = Field(
            "combined",
            description="`evidence`: peaks of both peptides that add up to the precursor. "
            "`indication`: one peptide's doublet. `combined`: both.",
        )
        top_doublets: int = Field(3, ge=1, le=100, description="How many indications are kept, by intensity.")
        top_evidence: int = Field(
            5, ge=1, le=100, description="How many finds of the evidence mode are kept."
        )
        min_charge: int = Field(
            0,
            ge=0,
            le=8,
            description="Least charge of a doublet's peaks. 0 also uses peaks of unknown charge.",
        )
        diagnostic_ions: list[IonMz] | None = Field(
            None,
            max_length=100,
            description="m/z that mark a spectrum as cross-linked. Default: the linker's.",
        )
        theoretical_ms1_peaks: bool = Field(
            True, description="False tries only the isotope offsets at which the MS1 scan has a peak."
        )
        monoisotopic: bool = Field(
            True, description="False takes average linker masses, and no isotope offset."
        )
        persist_doublets: bool = Field(False, description=f"Write {DOUBLETS_FILE}.")

        @model_validator(mode="after")
        def _cleavable(self) -> Self:
            if not any(linker.stubs for linker in self.linkers):
                names = ", ".join(linker.name for linker in self.linkers)
                raise ValueError(
                    f"{names} does not cleave, so it gives no doublets: "
                    f"use the workflow dss with --set linker="
                    + (names if len(self.linkers) == 1 else f"[{names}]")
                )
            return self

    inputs = {"spectra": SPECTRA}
    outputs = {"crosslink_spectra": SPECTRA, "other_spectra": SPECTRA, "settings": SETTINGS}
    config: Config

    def files(self) -> list[str]:
        return [DOUBLETS_FILE] if self.config.persist_doublets else []

    def run(self, context: Context, spectra: SpectrumBatch) -> dict[str, Any]:
        config = self.config
        if not config.theoretical_ms1_peaks:
            spectra = self._with_observed_offsets(context, spectra)
        spectra = config.settings.prepared(spectra, config.monoisotopic)
        queries = config.settings.queries(spectra, config.monoisotopic)
        finds, by_doublets, by_signs = [], np.ones(len(queries)), np.ones(len(queries))
        for linker in config.linkers:
            context.notes.remark(linker.describe())
            if not linker.stubs:  # any spectrum may hold it
                by_signs[:] = 0
                continue
            doublets = detect(
                queries,
                cleavage_of(linker, config.monoisotopic, config.min_charge),
                indications=config.top_doublets * (config.doublet_selection != "evidence"),
                evidence=config.top_evidence * (config.doublet_selection != "indication"),
            )
            finds.append((linker.name, doublets))
            ions = linker.diagnostic_ions if config.diagnostic_ions is None else config.diagnostic_ions
            by_doublets = np.minimum(by_doublets, doublets.chances())
            by_signs = np.minimum(by_signs, doublets.chances() * diagnostic_chance(queries, ions))
        if config.persist_doublets:
            table = pl.concat([found.table().with_columns(linker=pl.lit(name)) for name, found in finds])
            context.append(DOUBLETS_FILE, table.sort("spectrum_index", maintain_order=True))

        # Every find is passed on, whatever its chance: the search may yet prove it right.
        masses = pl.concat([found.masses() for _, found in finds]).explode("mass")
        masses = masses.group_by("group").agg(pl.col("mass").alias(DOUBLET_MASSES))
        scans = spectra.scans.drop(DOUBLET_MASSES, strict=False)
        scans = scans.join(masses, on="group", how="left", maintain_order="left")
        has_doublet, has_signs = (
            scans["group"].is_in(queries.table["group"].filter(chances <= MAX_CHANCE).implode())
            for chances in (by_doublets, by_signs)
        )
        has_ms3 = scans.select((pl.col("level") == 3).any().over("group")).to_series()
        routed = has_signs | has_ms3
        spectra = replace(spectra, scans=scans)
        linked = spectra.filter(pl.lit(routed))
        outputs = {
            "crosslink_spectra": linked,
            "other_spectra": spectra.filter(~pl.col("group").is_in(linked.scans["group"].implode())),
        }
        context.notes.count("with doublets", int((has_doublet & (scans["level"] == 2)).sum()))
        context.notes.count("routed as cross-linked", len(outputs["crosslink_spectra"]))
        context.notes.count("routed as other", len(outputs["other_spectra"]))
        return outputs

    def _with_observed_offsets(self, context: Context, spectra: SpectrumBatch) -> SpectrumBatch:
        surveyed = spectra.filter((pl.col("level") == 1).any().over("group"))
        if len(surveyed) < len(spectra):
            context.notes.count("without an MS1 scan", len(spectra) - len(surveyed))
            context.notes.warn(
                "theoretical_ms1_peaks is false, but some spectra have no MS1 scan (MGF never has). "
                "Their precursors were taken as stated, with no isotope offset."
            )
        seen = offsets_seen_in_ms1(spectra, self.config.max_precursor_offset, self.config.ms1_tolerance)
        return replace(spectra, scans=spectra.scans.with_columns(seen.alias(ISOTOPE_OFFSETS)))

"""What a user can choose about a simulated run."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

if TYPE_CHECKING:
    from annika.chemistry.linkers import Linker


def _preset(name: str) -> "Linker":
    # The masses bring in numpy, which `annika simulate --help` does without.
    from annika.chemistry.linkers import preset

    return preset(name)


class Settings(BaseModel):
    """A simulated run. The same settings give the same files."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    spectra: int = Field(2000, ge=1, le=5_000_000, description="The number of MS2 scans.")
    seed: int = Field(1, ge=0, description="The seed of every random choice.")
    linker: str = Field("DSSO", description="A linker preset.")
    fasta: Path | None = Field(
        None, description="The database that the sample is drawn from. Without it, proteins are invented."
    )
    proteins: int = Field(
        200, ge=1, le=100_000, description="Proteins in the sample; all of the database if it has fewer."
    )
    acquisition: Literal["ms2", "ms3_ion_trap", "ms3_orbitrap"] = Field(
        "ms2", description="MS2 alone, or gentle CID in MS2 and then MS3 of the doublets in this analyser."
    )
    format: Literal["mgf", "mzml"] | None = Field(
        None, description="The spectrum file's format. By default MGF for MS2, and mzML for MS3."
    )
    activation: Literal["HCD", "ETD", "EThcD"] = Field(
        "HCD", description="How the backbone is broken: in MS2, or in MS3 where the run has it."
    )
    homodimer: bool = Field(
        False, description="Mix each protein with its 15N twin. Inter links then join the two."
    )
    crosslink_share: float = Field(
        1 / 3, ge=0, le=1, description="The share of MS2 scans that are cross-links of database peptides."
    )
    inter_share: float = Field(0.5, ge=0, le=1, description="The share of links that join two proteins.")
    precursor_offset_ppm: float = Field(
        0, ge=-1000, le=1000, description="Added to the error of MS1 scans and precursors."
    )
    fragment_offset_ppm: float = Field(
        0, ge=-1000, le=1000, description="Added to that of Orbitrap MS2 and MS3 scans."
    )
    ion_trap_offset_ppm: float = Field(
        0, ge=-1000, le=1000, description="Added to that of ion-trap MS3 scans."
    )
    drift_ppm: float = Field(
        0,
        ge=-1000,
        le=1000,
        description="By how much the Orbitrap's errors rise from the first scan to the last.",
    )
    abundance_spread: float = Field(
        0.8, ge=0, le=10, description="The standard deviation of the natural log of a protein's abundance."
    )
    linked_only_share: float = Field(
        0.0, ge=0, lt=1, description="The share of proteins that give no linear, mono- or loop-linked scan."
    )
    missing_share: float = Field(
        0.0, ge=0, lt=1, description="The share of the sample's proteins that the written database lacks."
    )
    complex_size: int | None = Field(
        None, ge=2, description="Proteins in each complex. Without it, each has two partners on either side."
    )
    lone_share: float = Field(
        0.0, ge=0, le=1, description="The share of inter links that go to any protein, not to a partner."
    )
    quality: float = Field(1.0, gt=0, le=1, description="Scales every scan's quality, for poorer spectra.")
    second_linker: str | None = Field(None, description="A preset that half of the linked molecules hold.")
    label: Literal["SILAC", "TMT"] | None = Field(
        None, description="SILAC makes half of the scans heavy in K and R. TMT sits on every free amine."
    )
    enzyme: Literal["trypsin", "trypsin+asp-n"] = Field("trypsin", description="What cuts the proteins.")
    mono_linked_share: float = Field(
        0.0, ge=0, le=1, description="The share of cross-links that carry a mono-link besides."
    )
    semi_share: float = Field(
        0.0, ge=0, le=1, description="The share of peptides that have lost residues from one end."
    )
    mature_share: float = Field(
        0.0, ge=0, le=1, description="The share of proteins that lack a leader which the database lists."
    )

    @field_validator("linker", "second_linker")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        return None if name is None else _preset(name).name

    @model_validator(mode="after")
    def _chemistry_is_possible(self) -> Self:
        if self.second_linker == self.linker:
            raise ValueError(f"the second linker must be another than {self.linker}")
        if self.label == "SILAC" and self.homodimer:
            raise ValueError("a homodimer is labelled with 15N, and takes no SILAC label besides")
        if self.mono_linked_share and not any(linker.mono_links for linker in self.linkers):
            raise ValueError(f"{self.linker} leaves no mono-links")
        return self

    @model_validator(mode="after")
    def _ms3_is_possible(self) -> Self:
        if self.has_ms3 and self.format == "mgf":
            raise ValueError("MGF cannot hold an MS3 run: choose the format mzml")
        for linker in self.linkers:
            if self.has_ms3 and not linker.stubs:
                raise ValueError(f"MS3 needs a cleavable linker such as DSSO, and {linker.name} is not one")
        if self.ion_trap_offset_ppm and self.acquisition != "ms3_ion_trap":
            raise ValueError("only the acquisition ms3_ion_trap has ion-trap scans to shift")
        return self

    @property
    def linkers(self) -> list["Linker"]:
        return [_preset(name) for name in (self.linker, self.second_linker) if name]

    @property
    def has_ms3(self) -> bool:
        return self.acquisition != "ms2"

    @property
    def is_mzml(self) -> bool:
        return self.has_ms3 or self.format == "mzml"

"""What a user can choose about a simulated run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

if TYPE_CHECKING:
    from annika.chemistry.linkers import Linker

MAX_BY_PRODUCTS, BY_PRODUCT_SHARE = 50, 0.25
# What goes wrong at the bench, as other settings.
FAILURES: dict[str, dict[str, object]] = {
    "little_linking": {"crosslink_share": 0.005, "linear_share": 0.96},
    "mostly_mono_links": {"crosslink_share": 0.02, "mono_share": 0.75},
    "unspecific_cleavage": {"semi_share": 0.8},
    "poor_fragmentation": {"quality": 0.25},
    "overalkylation": {"by_products": "Carbamidomethyl (N-term)", "by_product_share": 0.7},
    "low_charges": {"max_charge": 2},
}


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
    jump_ppm: float = Field(
        0,
        ge=-1000,
        le=1000,
        description="Added to them over a fifth of the run, as when a lock mass is lost.",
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
    isoforms: int = Field(
        0,
        ge=0,
        le=1000,
        description="Isoforms of each of the sample's proteins that are in the database only.",
    )
    present_isoform_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The share of proteins with an isoform in the sample, with peptides of its own.",
    )
    paralogue_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The share of proteins with a paralogue. Half of those are in the sample.",
    )
    homomeric_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The further share of intra links that join overlapping peptides of two copies.",
    )
    sty_share: float = Field(
        0.0, ge=0, lt=1, description="The share of a linker's amine-reactive ends that sit on S, T or Y."
    )
    by_products: str | int | None = Field(
        None,
        description="How many kinds to draw at random, or a list: +14.016 (DE); Carbamyl (N-term).",
    )
    by_product_share: float = Field(
        BY_PRODUCT_SHARE, ge=0, le=1, description="With by_products: the share of peptides that carry one."
    )
    linear_share: float | None = Field(
        None, ge=0, le=1, description="Of the scans that are no cross-link, the share of plain peptides."
    )
    mono_share: float | None = Field(None, ge=0, le=1, description="Of those scans, the share of mono-links.")
    max_charge: int | None = Field(
        None, ge=2, le=7, description="The instrument picks no precursor of a higher charge."
    )
    failure: (
        Literal[
            "little_linking",
            "mostly_mono_links",
            "unspecific_cleavage",
            "poor_fragmentation",
            "overalkylation",
            "low_charges",
        ]
        | None
    ) = Field(None, description="A failed experiment. It sets other settings, unless they are given.")

    @model_validator(mode="before")
    @classmethod
    def _with_failure(cls, values: Any) -> Any:
        return FAILURES.get(str(values.get("failure")), {}) | values if isinstance(values, dict) else values

    @field_validator("by_products")
    @classmethod
    def _number_or_list(cls, choice: str | int | None) -> str | int | None:
        from annika.simulation.by_products import stated

        if isinstance(choice, str) and not choice.strip().isdecimal():
            stated(choice)
            return choice
        if choice is not None and not 0 <= int(choice) <= MAX_BY_PRODUCTS:
            raise ValueError(f"give a number from 0 to {MAX_BY_PRODUCTS}, or a list of modifications")
        return None if choice is None else int(choice)

    @field_validator("linker", "second_linker")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        return None if name is None else _preset(name).name

    @model_validator(mode="after")
    def _chemistry_is_possible(self) -> Self:
        if self.second_linker == self.linker:
            raise ValueError(f"the second linker must be another than {self.linker}")
        for linker in self.linkers:
            if linker.sites in (("C",), ("X",)):
                raise ValueError(
                    f"{linker.name} cannot be simulated: every C is alkylated, and there is no X"
                )
        if self.label == "SILAC" and self.homodimer:
            raise ValueError("a homodimer is labelled with 15N, and takes no SILAC label besides")
        if self.mono_linked_share and not any(linker.mono_links for linker in self.linkers):
            raise ValueError(f"{self.linker} leaves no mono-links")
        if (self.linear_share or 0) + (self.mono_share or 0) > 1:
            raise ValueError("linear_share and mono_share add up to more than 1")
        if self.by_products is None and self.by_product_share != BY_PRODUCT_SHARE:
            raise ValueError("by_product_share needs by_products: give their number, or a list")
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

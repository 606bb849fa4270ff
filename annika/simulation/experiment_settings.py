"""What a user can choose about a simulated comparison of conditions."""

from typing import Self

from pydantic import Field, model_validator

from annika.simulation.settings import Settings

TMT_CHANNELS = ("126", "127N", "127C", "128N", "128C", "129N", "129C", "130N", "130C", "131N")


class ExperimentSettings(Settings):
    """Several samples, each in a run of its own, unless a label or a second linker lets them share one."""

    replicates: int | None = Field(
        None, ge=1, le=1000, description="Samples of each condition, in runs with MS1 peaks and a design."
    )
    conditions: int = Field(2, ge=2, le=10, description="With replicates: how many conditions.")
    changed_share: float = Field(0.2, ge=0, le=1, description="The share of links that a condition changes.")
    fold_changes: str = Field(
        "4",
        pattern=r"^[1-9]\d{0,2}(\.\d+)?(, ?[1-9]\d{0,2}(\.\d+)?)*$",
        description="By how much, up or down: one factor, or several such as 2,4,8.",
    )
    changed_protein_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The share of proteins whose amount changes so, and their links' with it.",
    )
    absent_share: float = Field(
        0.0, ge=0, le=1, description="The share of links that a later condition lacks."
    )
    missed_share: float = Field(1 / 3, ge=0, lt=1, description="The share of MS2 scans that each run misses.")
    loading_spread: float = Field(
        0.4, ge=0, le=3, description="The standard deviation of log2 of the loading."
    )
    time_shift: float = Field(
        0.5, ge=0, le=10, description="The most minutes by which a run's times are off."
    )
    interference_share: float = Field(
        0.15, ge=0, le=1, description="The share of ions with a co-eluting ion on one of their isotopes."
    )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not self.replicates:
            if stated := sorted(self.model_fields_set - {"replicates", *Settings.model_fields}):
                raise ValueError(f"{stated[0]} is for several runs: give replicates too")
            return self
        if self.format == "mgf" or self.homodimer:
            raise ValueError("replicates are written as mzML, and take no homodimer")
        if self.label and self.second_linker:
            raise ValueError("samples are told apart by a label or by a second linker, and not by both")
        if len({linker.ends for linker in self.linkers}) > 1:
            raise ValueError("with replicates, the second linker must be the first one's heavy form")
        if self.label == "TMT" and self.conditions * self.replicates > len(TMT_CHANNELS):
            raise ValueError(f"TMT holds {len(TMT_CHANNELS)} samples: choose fewer conditions or replicates")
        if (self.label == "SILAC" or self.second_linker) and self.conditions != 2:
            raise ValueError("light and heavy are two conditions")
        return self

    @property
    def is_mzml(self) -> bool:
        return bool(self.replicates) or super().is_mzml

    @property
    def channels(self) -> tuple[str, ...]:
        """Of each run, in the order of its samples. Empty if it has just one."""
        if self.label == "TMT":
            return TMT_CHANNELS[: self.conditions * (self.replicates or 1)]
        if self.label == "SILAC":
            return "light", "heavy"
        return (self.linker, self.second_linker) if self.second_linker else ()

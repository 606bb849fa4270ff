"""How the files of a label-free sample add up to it: fractions, FAIMS voltages and repeated injections."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from annika.errors import InputError
from annika.notes import Notes
from annika.quantification.design import Design
from annika.runtime.compiled import Array

MIN_COVERED = 0.5  # of an ion, the share that must lie in the fractions that a sample has
SHARE_ROUNDS = 20
MIN_IONS_TO_JUDGE, MAX_OVERLAP_GAP = 20, 0.5
_ASK = (
    "Which files are fractions, and which are repeated injections? Add a column `fraction`, with the same "
    "number for the same fraction of every sample. Without fractions, write 1 in every row."
)
_PART = ["fraction", "voltage"]


@dataclass(frozen=True)
class Fractions:
    design: Design
    # A row for each file and FAIMS voltage: spectrum_file, sample, and the part of the sample that it holds,
    # which is a fraction and a voltage.
    parts: pl.DataFrame
    # Whether a fraction's number means the same in all samples. If not, it just counts a sample's files.
    are_matched: bool

    @classmethod
    def of(cls, design: Design, voltages: Mapping[str, Collection[float | None]]) -> Self:
        """`voltages` has those of each file that counts, with None for scans without FAIMS."""
        listed = [(name, voltage) for name, own in voltages.items() for voltage in own]
        parts = design.rows.select("spectrum_file", "sample", "fraction", "injection").join(
            pl.DataFrame(listed, {"spectrum_file": pl.String, "voltage": pl.Float64}, orient="row"),
            on="spectrum_file",
            maintain_order="left_right",
        )
        if design.has("fraction"):
            return cls(design, parts, True)
        if parts.select("sample", "voltage", "injection").is_unique().all():
            return cls(design, parts.with_columns(fraction=pl.lit(1, pl.Int64)), True)
        counted = pl.int_range(1, pl.len() + 1).over("sample", "voltage")
        return cls(design, parts.with_columns(fraction=counted), False)

    def check(self, notes: Notes) -> list[str]:
        """Refuse files that cannot be added up without bias. Returns sentences on how they will be."""
        parts, path = self.parts, self.design.path
        sentences = []
        if not self.are_matched:
            counts = parts.group_by("voltage", "sample", maintain_order=True).len()
            for _, own in counts.sort("len", maintain_order=True).group_by("voltage", maintain_order=True):
                if (fewest := own.row(0, named=True))["len"] != (most := own.row(-1, named=True))["len"]:
                    raise InputError(
                        f"{path}: the sample '{most['sample']}' has {most['len']} files, but "
                        f"'{fewest['sample']}' has {fewest['len']}. {_ASK}"
                    )
            sentences.append("The files of each sample are added up, as no column `fraction` matches them.")
        elif parts["fraction"].n_unique() > 1:
            shared = parts.filter(pl.col("sample").n_unique().over("fraction") > 1)
            alone = parts.join(shared, on="sample", how="anti", maintain_order="left")
            if parts["sample"].n_unique() > 1 and len(alone):
                raise InputError(f"{path}: no other sample has a fraction of '{alone['sample'][0]}'. {_ASK}")
            sentences.append(f"The {parts['fraction'].n_unique()} fractions of each sample are added up.")
        if parts["voltage"].n_unique() > 1:
            listed = ", ".join(f"{voltage:g}" for voltage in parts["voltage"].drop_nulls().unique().sort())
            sentences.append(f"Ions are measured apart at the FAIMS voltages {listed} V.")
        repeated = parts.filter(pl.len().over("sample", *_PART) > 1)["sample"].unique(maintain_order=True)
        if len(repeated):
            sentences.append(f"Repeated injections are averaged for {', '.join(repeated)}.")
        if lacking := self._lacking():
            sentences.append(
                f"Files are missing: {'; '.join(lacking)}. An ion that lies mostly in a missing file gets "
                "no value for that sample."
            )
            notes.warn(sentences[-1])
        return sentences

    def assigned(self, table: pl.DataFrame) -> pl.DataFrame:
        """Add `fraction` and `voltage` to rows with a `spectrum_file` and a `compensation_voltage`."""
        parts = self.parts.select("spectrum_file", *_PART)
        key = ["spectrum_file", "compensation_voltage"]
        own = table.select(key).unique().join(parts, on="spectrum_file")
        # Where the file's first MS1 scans do not state an ion's voltage, the file's first part stands for it.
        is_other = pl.col("voltage").ne_missing(pl.col("compensation_voltage"))
        own = own.sort(is_other, "voltage").unique(key, keep="first")
        return table.join(own, on=key, nulls_equal=True, maintain_order="left")

    def summed(self, values: pl.DataFrame) -> pl.DataFrame:
        """Return each `ion`'s `log` in each `sample`: injections are averaged, and fractions added up.

        Where a sample lacks a fraction, the ion's share in it is taken from the other samples.
        """
        amounts = values.group_by("ion", "sample", *_PART, maintain_order=True).agg(
            pl.col("source").min(), amount=2 ** pl.col("log").mean()
        )
        sums = amounts.group_by("ion", "sample", maintain_order=True).agg(
            pl.col("source").min(), pl.col("amount").sum()
        )
        covered = self._covered(amounts, sums) if self._lacking() else np.ones(len(sums))
        return sums.select("ion", "sample", "source", log=(pl.col("amount") / covered).log(2)).filter(
            covered >= MIN_COVERED
        )

    def check_overlap(self, values: pl.DataFrame) -> None:
        """Refuse unmatched files that prove to be repeats in one sample and fractions in another."""
        shares = (
            values.group_by("sample", "ion")
            .len()
            .group_by("sample")
            .agg(share=(pl.col("len") > 1).mean(), ions=pl.len())
            .filter(pl.col("ions") >= MIN_IONS_TO_JUDGE)
            .sort("share", "sample")
        )
        if len(shares) and shares["share"][-1] - shares["share"][0] > MAX_OVERLAP_GAP:
            raise InputError(
                f"{self.design.path}: the files of '{self._name(shares['sample'][-1])}' hold the same ions, "
                f"but those of '{self._name(shares['sample'][0])}' do not. {_ASK} The search is kept."
            )

    def covers(self, sightings: pl.DataFrame, count: int) -> Array:
        """[analyte, sample]: whether the sample has the parts with most of the analyte's `sightings`."""
        has = self._has()
        if not self.are_matched:  # a sample with fewer files than is usual may lack any fraction
            files = has.sum(axis=0)
            return np.broadcast_to(files >= np.median(files[files > 0]), (count, len(files)))
        places = self._numbered(self.assigned(sightings))
        weights = np.zeros((count, len(has)))
        np.add.at(weights, (places["analyte"].to_numpy(), places["part"].to_numpy()), 1)
        return np.asarray(weights @ has > MIN_COVERED * weights.sum(axis=1, keepdims=True))

    def _covered(self, amounts: pl.DataFrame, sums: pl.DataFrame) -> Array:
        """For each row of `sums`, the share of its ion that lies in the sample's parts.

        amount = the ion's total in the sample * its share in the part is fitted over the parts that exist.
        """
        has, amounts = self._has(), self._numbered(amounts)
        cells = sums["ion"].to_numpy(), sums["sample"].to_numpy()
        count = int(cells[0].max(initial=0)) + 1
        by_part, by_sample = np.zeros((count, len(has))), np.zeros((count, has.shape[1]))
        ion, part, amount = (amounts[name].to_numpy() for name in ("ion", "part", "amount"))
        np.add.at(by_part, (ion, part), amount)
        by_sample[cells] = sums["amount"].to_numpy()
        covered = np.ones(by_sample.shape)
        for _ in range(SHARE_ROUNDS):
            shares = by_part / ((by_sample / covered) @ has.T).clip(1e-30)
            covered = (shares @ has / shares.sum(axis=1, keepdims=True).clip(1e-30)).clip(1e-30)
        return np.asarray(covered[cells])

    def _numbered(self, table: pl.DataFrame) -> pl.DataFrame:
        numbers = self.parts.select(_PART).unique().sort(_PART).with_row_index("part")
        return table.join(numbers, on=_PART, nulls_equal=True, maintain_order="left")

    def _has(self) -> Array:
        """[part, sample]: whether a file holds it."""
        own = self._numbered(self.parts).select("part", self.design.sample_number)
        has = np.zeros((own["part"].n_unique(), len(self.design.samples)))
        has[own["part"].to_numpy(), own["sample"].to_numpy()] = 1
        return has

    def _lacking(self) -> list[str]:
        """Each part that some sample lacks, in words."""
        has, sentences = self._has(), []
        several = {name: self.parts[name].n_unique() > 1 for name in _PART}
        for (fraction, voltage), own in zip(self.parts[_PART].unique().sort(_PART).rows(), has, strict=True):
            if names := [*map(self._name, np.flatnonzero(has.any(axis=0) & (own == 0)).tolist())]:
                words = [f"fraction {fraction}"] * several["fraction"]
                words += ["no FAIMS" if voltage is None else f"{voltage:g} V"] * several["voltage"]
                sentences.append(f"{' at '.join(words)} of {', '.join(names)}")
        return sentences

    def _name(self, sample: int) -> str:
        return str(self.design.samples["sample"][sample])

"""What the ions say of each residue as the link site, as arrays and as the column `site_scan`."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from annika.results.schema import SIDES
from annika.runtime.compiled import Array

# A flag in `ends`: with the link here, what the residue carries would sit on the one that is linked now.
SWAPS = 8
_ITEM = r"-?[0-9]{1,6}(\.[0-9])?((/[0-9]{1,3}){5})?"


class SiteScan(NamedTuple):
    """Arrays by match, side and residue. The counts are known only where `ends` is not 0."""

    evidence: Array  # natural log, less that of the peptide's best residue; minus infinity beyond its end
    ends: Array  # flags: the linker's ends that were searched on the residue, and TERMINUS
    missed_cleavages: Array
    matched_ions: Array
    bonds: Array  # that an ion shows
    longest_run: Array

    @classmethod
    def measured(cls, features: Array, lengths: Array) -> Self:
        """From the search's FEATURES. The evidence is rounded as the text has it."""
        width = max(int(lengths.max(initial=0)), 1)
        inside = np.arange(width) < np.maximum(lengths, 1)[:, :, None]
        evidence = np.where(inside, features["site_evidence"][:, :, :width], -np.inf)
        evidence = (evidence - evidence.max(axis=2, keepdims=True)).round(1)
        return cls(evidence, *(features[f"site_{name}"][:, :, :width] for name in cls._fields[1:]))

    @classmethod
    def parse(cls, csms: pl.DataFrame) -> Self:
        sides = [
            csms.lazy()
            .select(item=pl.col(f"site_scan_{side}").str.split(";"), row=pl.int_range(pl.len()))
            .with_columns(residue=pl.int_ranges(pl.col("item").list.len()))
            .explode("item", "residue")
            .select("row", "residue", pl.col("item").str.split_exact("/", len(cls._fields) - 1))
            .with_columns(pl.col("item").struct.rename_fields(cls._fields))
            .unnest("item")
            .with_columns(pl.col("evidence").cast(pl.Float32), pl.col(cls._fields[1:]).cast(pl.Int16))
            .fill_null(0)
            .collect()
            for side in SIDES
        ]
        shape = len(csms), 2, 1 + max(int(side["residue"].to_numpy().max(initial=0)) for side in sides)
        scan = cls(np.full(shape, -np.inf, np.float32), *np.zeros((len(cls._fields) - 1, *shape), np.int16))
        for number, items in enumerate(sides):
            for name, values in zip(cls._fields, scan, strict=True):
                values[items["row"].to_numpy(), number, items["residue"].to_numpy()] = items[name].to_numpy()
        return scan

    def text(self, side: int, wanted: Array) -> pl.Series:
        """For the wanted matches, an item for each residue: its evidence, and the rest if it was searched."""
        inside = np.isfinite(self.evidence[:, side]) & wanted[:, None]
        items = pl.DataFrame({name: values[:, side][inside] for name, values in self._asdict().items()})
        evidence = (pl.col("evidence").cast(pl.Float64).round(1) + 0.0).cast(pl.String).str.strip_suffix(".0")
        whole = pl.concat_str(evidence, *self._fields[1:], separator="/")
        return listed(
            items.select(pl.when(pl.col("ends") > 0).then(whole).otherwise(evidence)).to_series(), inside
        )


def has_scan(side: str) -> pl.Expr:
    """False for a table of the first release, and where a spreadsheet has mangled the text."""
    text = pl.col(f"site_scan_{side}")
    is_whole = text.str.count_matches(";") + 1 == pl.col(f"peptide_{side}").str.len_chars()
    return (text.str.contains(f"^{_ITEM}(;{_ITEM})*$") & is_whole).fill_null(False)


def listed(items: pl.Series, present: Array) -> pl.Series:
    """For each row of `present`, the items of its true places with `;` between them, or null."""
    lists = pl.DataFrame({"row": np.nonzero(present)[0], "item": items}).group_by("row").agg("item")
    texts = pl.repeat(None, len(present), dtype=pl.String, eager=True)
    return texts.scatter(lists["row"], lists["item"].list.join(";")) if len(lists) else texts


def letters(peptides: Sequence[pl.Series], width: int) -> Array:
    """By match, side and residue: its place in the alphabet."""
    padded = [each.fill_null("").str.pad_end(width, "A").str.join("").item().encode() for each in peptides]
    return np.stack([np.frombuffer(text, np.uint8).reshape(-1, width) for text in padded], axis=1) - ord("A")

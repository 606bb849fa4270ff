"""The design of an experiment: which sample each file or channel holds, and under which condition."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import networkx as nx
import polars as pl

from annika.errors import InputError, suggestion
from annika.quantification.design_sheet import read_design_sheet

_SUFFIXES = re.compile(r"(\.(mzml|mzxml|mgf|raw|d|wiff))*(\.(gz|zip))?$")
_WORD = r"\p{L}{5}"
_OPTIONAL = ("channel", "fraction", "pair")


class Comparison(NamedTuple):
    """A positive log2 ratio means more in `condition` than in `reference`."""

    condition: str
    reference: str


@dataclass(frozen=True)
class Design:
    path: Path
    # spectrum_file, sample, condition, the row's `place` in the table, and four columns that may be null:
    # channel, fraction (a number), pair (what paired samples share) and injection (a technical replicate).
    rows: pl.DataFrame
    description: tuple[str, ...] = ()  # sentences on how the table was understood

    @cached_property
    def files(self) -> list[str]:
        return self.rows["spectrum_file"].unique(maintain_order=True).to_list()

    @cached_property
    def conditions(self) -> list[str]:
        """In the order in which the table first names them."""
        return self.rows["condition"].unique(maintain_order=True).to_list()

    @cached_property
    def samples(self) -> pl.DataFrame:
        """Each sample with its condition, pair and `mixture`: a number shared by those run together."""
        graph = nx.Graph((("file", f), ("sample", s)) for f, s in self.rows["spectrum_file", "sample"].rows())
        parts = enumerate(nx.connected_components(graph))
        mixtures = {name: number for number, part in parts for kind, name in part if kind == "sample"}
        samples = self.rows.select("sample", "condition", "pair").unique(maintain_order=True)
        return samples.with_columns(mixture=pl.col("sample").replace_strict(mixtures))

    @property
    def sample_number(self) -> pl.Expr:
        """The position in `samples` of the name in the column `sample`."""
        numbers = {name: number for number, name in enumerate(self.samples["sample"])}
        return pl.col("sample").replace_strict(numbers, return_dtype=pl.Int64)

    @property
    def table(self) -> pl.DataFrame:
        """The rows as they were understood, for showing to the user."""
        return self.rows.select("spectrum_file", "sample", "condition", *filter(self.has, _OPTIONAL))

    def has(self, column: str) -> bool:
        return self.rows[column].is_not_null().any()

    def described(self, *sentences: str) -> "Design":
        return replace(self, description=(*self.description, *sentences))

    def comparisons(self, wanted: Sequence[tuple[str, str]] = ()) -> list[Comparison]:
        """Return the wanted pairs of conditions, or by default each condition against the first."""
        if not wanted:
            return [Comparison(name, self.conditions[0]) for name in self.conditions[1:]]
        pairs = [Comparison(*map(self._condition, pair)) for pair in wanted]
        if alike := [pair.condition for pair in pairs if pair.condition == pair.reference]:
            raise InputError(f"quantifier.comparisons compares {alike[0]} with itself. Name two conditions.")
        return list(dict.fromkeys(pairs))

    def refuse(self, faulty: pl.Expr, complaint: str) -> None:
        """Raise InputError for the first such row. The complaint may name its columns in braces."""
        for row in self.rows.filter(faulty).iter_rows(named=True):
            raise InputError(f"{self.path}, {row['place']}: {complaint.format(**row)}")

    def _condition(self, typed: str) -> str:
        for name in self.conditions:
            if name.casefold().split() == typed.casefold().split():
                return name
        raise InputError(
            f"quantifier.comparisons names '{typed}', which is no condition of {self.path}. "
            f"{suggestion(typed, self.conditions)}"
        )


def read_design(path: Path, inputs: Collection[str]) -> Design:
    """Read a table or an SDRF file, and check it against the `spectrum_file` of each input."""
    rows, description = read_design_sheet(path)
    files = [_input(name, inputs, f"{path}, {place}") for name, place in rows["file", "place"].rows()]
    number = pl.col("fraction").str.extract(r"^[A-Za-z _.#-]*([0-9]{1,6})$").cast(pl.Int64)
    Design(path, rows).refuse(
        number.is_null() & pl.col("fraction").is_not_null(),
        "the fraction is '{fraction}'. Number the fractions in their order, as in 2 or F2.",
    )
    design = Design(path, rows.with_columns(spectrum_file=pl.Series(files), fraction=number), description)
    design = _spelled_alike(design)
    _check_rows(design, inputs)
    counts = design.samples.group_by("condition", maintain_order=True).len().rows()
    sizes = ", ".join(f"{name} ({count} sample{'s' * (count > 1)})" for name, count in counts)
    return _with_checked_pairs(design.described(f"The conditions are {sizes}."))


def _input(typed: str, inputs: Collection[str], place: str) -> str:
    """The input that a cell means. Folders, letter case and the format may differ, where that is clear."""
    if typed in inputs:
        return typed
    parts = _parts(typed)
    found = [
        name for name in inputs if all(a == b for a, b in zip(parts[::-1], _parts(name)[::-1], strict=False))
    ]
    if len(found) > 1:
        raise InputError(f"{place}: '{typed}' may be {' or '.join(found)}. Write one of these.")
    if not found:
        raise InputError(
            f"{place}: '{typed}' is not among the inputs. {suggestion(typed, inputs)} "
            "If it is missing, add it to the inputs or remove the row."
        )
    return found[0]


def _parts(name: str) -> tuple[str, ...]:
    return PurePosixPath(_SUFFIXES.sub("", name.casefold().replace("\\", "/").rstrip("/"), 1)).parts or ("",)


def _spelled_alike(design: Design) -> Design:
    """Take `Control` and `control` as one name. In a short one, such as the genotype Aa, case may matter."""
    for name in ("condition", "sample", "pair"):
        text = pl.col(name)
        first = text.first().over(text.str.to_lowercase().str.replace_all(r"\s", ""))
        is_word = text.str.contains(_WORD)
        design.refuse(
            (text != first) & ~is_word,
            f"the {name} '{{{name}}}' is spelled another way above. Spell it alike, or name it differently.",
        )
        others = design.rows.select(other=text, first=first).filter(pl.col("other") != pl.col("first"))
        sentences = (
            f"'{a}' is taken as the {name} '{b}'." for a, b in others.unique(maintain_order=True).rows()
        )
        design = replace(design, rows=design.rows.with_columns(first)).described(*sentences)
    return design


def _check_rows(design: Design, inputs: Collection[str]) -> None:
    if absent := [name for name in inputs if name not in design.files]:
        raise InputError(
            f"{design.path} has no row for {', '.join(absent)}. Add it, or leave that out of the inputs."
        )
    for name in _OPTIONAL:
        empty = pl.col(name).is_null()
        design.refuse(empty & ~empty.all(), f"the {name} is empty. Give it in every row or in none.")
    design.refuse(
        pl.col("condition") != pl.col("condition").first().over("sample"),
        "the sample '{sample}' has another condition above than '{condition}'. Are these paired samples from "
        "one source? Give each a name of its own and, if they are, the shared name in a column `pair`.",
    )
    design.refuse(
        pl.col("pair") != pl.col("pair").first().over("sample"),
        "the sample '{sample}' is in another pair above. Give each sample one pair.",
    )
    design.refuse(
        pl.col("fraction").ne_missing(pl.col("fraction").first().over("spectrum_file")),
        "{spectrum_file} is another fraction above. A file holds one fraction.",
    )
    design.refuse(
        pl.col("channel").is_null() & ~pl.col("spectrum_file").is_first_distinct(),
        "{spectrum_file} is listed twice. If it holds several samples, name each one's `channel`.",
    )


def _with_checked_pairs(design: Design) -> Design:
    """Pairing holds only where a pair spans conditions: a subject with one condition has no partner."""
    if not design.has("pair"):
        return design
    is_alone = pl.col("condition").n_unique().over("pair") == 1
    alone = design.samples.filter(is_alone)["sample"]
    if len(alone) == len(design.samples):
        unpaired = replace(design, rows=design.rows.with_columns(pair=pl.lit(None, pl.String)))
        return unpaired.described("No pair spans two conditions, so the samples are not paired.")
    design = design.described("The samples are paired: conditions are compared within each pair.")
    if len(alone):
        return design.described(f"These have no partner, and so add to no ratio: {', '.join(alone)}.")
    return design

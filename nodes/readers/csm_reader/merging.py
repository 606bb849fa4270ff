"""Joining tables, in which one file name may stand for one run or for several."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple, get_args

import polars as pl

from annika.chemistry.linkers import presets
from annika.notes import Notes
from annika.spectra.scan import Activation
from annika.workflow.ports import concat_tables

# One spectrum's precursor in two tables, of which a spreadsheet may have rounded one.
SAME_MZ, SAME_MINUTES = 0.011, 0.011
_SPECTRUM = ("spectrum_file", "spectrum_index", "precursor_mz", "rt_minutes")
_Part = tuple[str, str]  # a table's label, and a field of Matches


class Matches(NamedTuple):
    csms: pl.DataFrame
    psms: pl.DataFrame


def merged(tables: Mapping[str, Matches], notes: Notes) -> Matches:
    """One table of each kind. A run that has the file name of another gets its table's name added to it."""
    parts = {(label, kind): part for label, own in tables.items() for kind, part in own._asdict().items()}
    # macOS stores an accent apart from its letter.
    parts = _spelled_alike(parts, "spectrum_file", partial(unicodedata.normalize, "NFC"))
    parts = _spelled_alike(parts, "linker", str.casefold, presets())
    parts = _spelled_alike(parts, "activation", str.casefold, get_args(Activation))
    runs: dict[str, dict[str, pl.DataFrame]] = {}  # the spectra so far, by stated name and by given name
    for label in tables:
        names = {}
        spectra = pl.concat(parts[label, kind].select(_SPECTRUM) for kind in Matches._fields)
        for (name,), own in spectra.group_by("spectrum_file", maintain_order=True):
            namesakes = runs.setdefault(name, {})
            given = names[name] = _run_name(name, label, own, namesakes, notes) if namesakes else name
            namesakes[given] = pl.concat([namesakes.get(given, own.clear()), own])
        for kind in Matches._fields:
            part = parts[label, kind].with_columns(pl.col("spectrum_file").replace(names))
            parts[label, kind] = _as_one_of_several(part, label) if len(tables) > 1 else part
    _warn_of_unlike_scores({label: own.csms for label, own in tables.items()}, notes)
    return Matches(*(concat_tables([parts[label, kind] for label in tables]) for kind in Matches._fields))


def _as_one_of_several(matches: pl.DataFrame, label: str) -> pl.DataFrame:
    """With its `origin`, and without protein groups, which are inferred anew from all the tables."""
    own = pl.lit(label.removesuffix("/csms.parquet").replace(";", "_"))
    groups = (name for name in ("group", "group_a", "group_b") if name in matches.columns)
    return matches.with_columns(
        *(pl.lit(None, pl.String).alias(name) for name in groups),
        origin=pl.coalesce("origin", own) if "origin" in matches.columns else own,
    )


def _spelled_alike(
    tables: Mapping[_Part, pl.DataFrame], column: str, key: Callable[[str], str], known: Iterable[str] = ()
) -> dict[_Part, pl.DataFrame]:
    """Values with one key get one spelling, the known or else the first: rows are grouped by them."""
    spellings, changed = {key(name): name for name in known}, {}
    for label, table in tables.items():
        stated = table[column].drop_nulls().unique(maintain_order=True)
        names = {name: spellings.setdefault(key(name), name) for name in stated}
        changed[label] = table.with_columns(pl.col(column).replace(names))
    return changed


def _run_name(
    name: str, label: str, own: pl.DataFrame, namesakes: dict[str, pl.DataFrame], notes: Notes
) -> str:
    """The name of an earlier run if its spectra are these, else a new one."""
    for given, spectra in namesakes.items():
        shared = own.join(spectra, on="spectrum_index")
        mz, minutes = ((shared[key] - shared[f"{key}_right"]).abs() for key in ("precursor_mz", "rt_minutes"))
        if not (mz > SAME_MZ).any() and not (minutes > SAME_MINUTES).any():
            evidence = "Their precursors agree" if mz.count() else "Nothing tells them apart"
            notes.warn(
                f"{label} and an earlier table both hold spectra of {name}. {evidence}, so they count as one "
                "run, and each spectrum keeps its best CSM. If they are two runs, rename one in its table."
            )
            return given
    given = f"{name} ({label})"
    notes.warn(
        f"{label} and an earlier table both hold spectra of {name}, but with different precursors. They "
        f"count as two runs, and the later is called '{given}'."
    )
    return given


def _warn_of_unlike_scores(tables: Mapping[str, pl.DataFrame], notes: Notes) -> None:
    kinds = {}
    for label, table in tables.items():
        rescored = (table["score"] != table["search_score"]).any()
        for kind in table["score_type"].drop_nulls().unique(maintain_order=True):
            kinds["rescored" if rescored else kind] = label
    if len(tables) > 1 and len(kinds) > 1:
        listed = ", ".join(f"{kind} in {label}" for kind, label in kinds.items())
        notes.warn(
            f"The tables' scores are on different scales ({listed}), so one cut-off does not suit them all. "
            "Validate them apart."
        )

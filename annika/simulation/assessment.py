"""Result tables against the known answers of a simulated run."""

from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any

import polars as pl

from annika.errors import InputError
from annika.results.schema import IS_DECOY, SIDES
from annika.simulation.truth import OPTIONAL_COLUMNS, TRUTH_COLUMNS

_Row = dict[str, Any]
# The ways to read a row, each an unordered pair. A row is true if any of them is in the truth.
_Readings = Callable[[_Row], list[Hashable]]
_SCHEMA = pl.Schema(
    {"level": pl.String, "link_type": pl.String}
    | dict.fromkeys(["true", "false", "present", "misplaced"], pl.Int64)
)


def assess(
    truth: Path,
    *,
    csms: pl.DataFrame | None = None,
    crosslinks: pl.DataFrame | None = None,
    protein_pairs: pl.DataFrame | None = None,
    loop_links: pl.DataFrame | None = None,
    fdr: float = 0.01,
) -> pl.DataFrame:
    """Count the true and false targets with a q-value up to `fdr`, for each table that is given.

    A link is true if it is true as written: where its `site` is `range`, any possible residue will do.
    Each level but loop_links has three rows: intra, inter and all. `present` is what the run holds.
    `misplaced` is, for crosslinks and loop-links, how many false ones are true peptides with a wrong site.
    """
    known = _of_kind(truth, "crosslink")
    levels: list[tuple[str, pl.DataFrame | None, _Readings]] = [
        ("csms", csms, _spectrum_match),
        ("crosslinks", crosslinks, _residue_pairs),
        ("protein_pairs", protein_pairs, _protein_pairs),
    ]
    counts = []
    for level, table, readings in levels:
        if table is None:
            continue
        accepted = table.filter(~IS_DECOY, pl.col("q_value") <= fdr)
        true = _found_in(known, accepted, readings)
        misplaced = ~true & _found_in(known, accepted, _peptide_pair) if level == "crosslinks" else None
        for link_type in ("intra", "inter", "all"):
            types = ["intra", "inter"] if link_type == "all" else [link_type]
            chosen = accepted["link_type"].cast(pl.String).is_in(types)
            present = {frozenset(readings(row)) for row in known if row["link_type"] in types}
            moved = None if misplaced is None else (chosen & misplaced).sum()
            counts.append(
                (level, link_type, (chosen & true).sum(), (chosen & ~true).sum(), len(present), moved)
            )
    if loop_links is not None:
        loops = [_as_pair(row) for row in _of_kind(truth, "loop")]
        accepted = loop_links.filter(~pl.col("decoy"), pl.col("q_value") <= fdr)
        true = _found_in(
            loops, accepted.with_columns(proteins_a="proteins", proteins_b="proteins"), _residue_pairs
        )
        present = {frozenset(_residue_pairs(row)) for row in loops}
        peptides = {row["peptide_a"].replace("I", "L") for row in loops}
        moved = (~true & accepted["peptide"].str.replace_all("I", "L").is_in(peptides)).sum()
        counts.append(("loop_links", "all", true.sum(), (~true).sum(), len(present), moved))
    return pl.DataFrame(counts, _SCHEMA, orient="row")


def mark_csms(truth: Path, csms: pl.DataFrame) -> pl.DataFrame:
    """The table with a column `true`: whether a row has its spectrum's peptides, labels and linker."""
    return csms.with_columns(true=_found_in(_of_kind(truth, "crosslink"), csms, _spectrum_match) & ~IS_DECOY)


def _of_kind(truth: Path, kind: str) -> list[_Row]:
    try:
        table = pl.read_csv(truth, schema_overrides=TRUTH_COLUMNS, glob=False)
        table = table.select(name for name in TRUTH_COLUMNS if name in table or name not in OPTIONAL_COLUMNS)
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{truth} is no table of known answers. Give a simulated run's truth.csv.") from None
    return table.filter(kind=kind).to_dicts()


def _as_pair(loop: _Row) -> _Row:
    later = (int(place) + loop["link_b"] - loop["link_a"] for place in _listed(loop["protein_link_a"]))
    return loop | {"proteins_b": loop["proteins_a"], "protein_link_b": ";".join(map(str, later))}


def _found_in(known: Iterable[_Row], table: pl.DataFrame, readings: _Readings) -> pl.Series:
    true = {reading for row in known for reading in readings(row)}
    return pl.Series(
        [not true.isdisjoint(readings(row)) for row in table.iter_rows(named=True)], dtype=pl.Boolean
    )


def _peptide_pair(row: _Row) -> list[Hashable]:
    # A label goes by the name that the user gave it.
    is_heavy = {side: bool(row[f"heavy_{side}"] or row.get(f"label_{side}")) for side in SIDES}
    return [frozenset((row[f"peptide_{side}"].replace("I", "L"), is_heavy[side]) for side in SIDES)]


def _spectrum_match(row: _Row) -> list[Hashable]:
    # Linkers are told by their masses, since DSS and BS3 leave the same bridge. A table may state none.
    bridges = [None] if row.get("linker_mass") is None else [round(row["linker_mass"])]
    bridges += [None] * ("kind" in row)  # a row of the truth
    return [(row["spectrum_index"], bridge, *_peptide_pair(row)) for bridge in bridges]


def _residue_pairs(row: _Row) -> list[Hashable]:
    first, second = (_claimed_residues(row, side) for side in SIDES)
    return [frozenset((one, other)) for one in first for other in second]


def _claimed_residues(row: _Row, side: str) -> list[tuple[str, int]]:
    """Return the stated residue in each protein or, where the row claims a range, each possible one."""
    positions = list(map(int, _listed(row[f"protein_link_{side}"])))
    possible = _listed(row[f"possible_links_{side}"]) if row.get("site") == "range" else [positions[0]]
    places = zip(_listed(row[f"proteins_{side}"]), positions, strict=True)
    return [(protein, at + int(each) - positions[0]) for protein, at in places for each in possible]


def _protein_pairs(row: _Row) -> list[Hashable]:
    first, second = (_listed(row[f"proteins_{side}"]) for side in SIDES)
    return [frozenset((one, other)) for one in first for other in second]


def _listed(value: object) -> list[str]:
    # A column of single positions comes back from a CSV file as numbers.
    return str(value).split(";")

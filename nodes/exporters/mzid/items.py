"""From CSMs to identification items: a row for each peptide in each spectrum."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.proforma import ModifiedPeptide
from annika.confidence.levels import LINK_CLASS
from annika.results.schema import SIDES, SPECTRUM_KEY

from ..places import accessions, joined, starts
from ..searched import Searched
from ..xi_format import CALCULATED_MZ

# What tells one side of a link from another. Items that share a Peptide element have the same `form`.
PEPTIDE_COLUMNS = ("peptide", "modified", "link", "accessions", "starts", "decoy")
_PER_SIDE = (*PEPTIDE_COLUMNS, "ms3_indices", "residue_pair", "possible_links")
_SCAN_SCHEMA = {
    "spectrum_file": pl.String,
    "spectrum_index": pl.Int64,
    "spectrum_id": pl.String,
    "scan": pl.Int64,
    "rt_minutes": pl.Float64,
    "precursor_mz": pl.Float64,
    "charge": pl.Int32,
}


def with_fdr_score(csms: pl.DataFrame, apart: bool) -> pl.DataFrame:
    """Add `fdr_score`: the q-value, with a straight line over the score from each of its steps to the next.

    xiView reads only scores that PSI-MS lists, and this is the one among them that is no engine's own.
    """
    scores, smoothed = csms["score"].to_numpy(), np.ones(len(csms))
    rows = csms.select("score", "q_value", kind=LINK_CLASS if apart else pl.lit("all")).with_row_index()
    for part in rows.drop_nulls("q_value").partition_by("kind"):
        steps = part.group_by("q_value").agg(pl.col("score").max()).sort("score")
        at = part["index"].to_numpy()
        smoothed[at] = np.interp(scores[at], steps["score"].to_numpy(), steps["q_value"].to_numpy())
    return csms.with_columns(fdr_score=pl.max_horizontal(pl.lit(smoothed.round(8)), "q_value"))


def link_items(csms: pl.DataFrame) -> pl.DataFrame:
    """Two rows for each CSM, the donor's first. `csms` has `passes` and the columns of `with_claims`."""
    linked = ["linker", "linker_mass"]
    ms3 = [f"ms3_indices_{side}" for side in SIDES]
    numbered = (
        csms.with_row_index("csm", 1)
        .with_columns(pl.col(f"modified_{side}").fill_null(pl.col(f"peptide_{side}")) for side in SIDES)
        .with_columns(
            # Sibling MS2 scans have the same MS3 scans, and so form one group with them.
            group=pl.when(pl.any_horizontal(pl.col(ms3).is_not_null())).then(
                pl.col("csm").min().over("spectrum_file", *ms3)
            ),
            calculated_mz=CALCULATED_MZ,
            **{
                f"residue_pair_{own}": pl.when(pl.col("site").is_not_null()).then(
                    pl.format(
                        "{}.{}", "crosslink_id", pl.when("turned").then(pl.lit(other)).otherwise(pl.lit(own))
                    )
                )
                for own, other in (SIDES, SIDES[::-1])
            },
            **{f"accessions_{side}": joined(accessions(side)) for side in SIDES},
            **{f"starts_{side}": joined(starts(side)) for side in SIDES},
        )
    )
    a_gives = _first_is_donor(numbered)
    roles = {"donor": SIDES, "acceptor": SIDES[::-1]}
    numbered = numbered.with_columns(
        pl.when(a_gives).then(f"{name}_{first}").otherwise(f"{name}_{second}").alias(f"{name}_{role}")
        for role, (first, second) in roles.items()
        for name in _PER_SIDE
    )
    pair = (
        pl.col("csm").min().over(*linked, *(f"{name}_{role}" for name in PEPTIDE_COLUMNS for role in roles))
    )
    shared = [
        *_SCAN_SCHEMA,
        *linked,
        "csm",
        "group",
        "calculated_mz",
        "passes",
        "site",
        "score",
        "q_value",
        "fdr_score",
    ]
    numbered = numbered.with_columns(pair=pair)
    sides = [
        numbered.select(
            *shared,
            "pair",
            *(pl.col(f"{name}_{role}").alias(name) for name in _PER_SIDE),
            role=pl.lit(role),
            form=pl.format(f"{{}}_{role}", "pair"),
        )
        for role in roles
    ]
    return pl.concat(sides).sort("csm", maintain_order=True)


def with_loop_items(links: pl.DataFrame, loops: pl.DataFrame) -> pl.DataFrame:
    """A further row for each loop-linked PSM, which has the columns `passes` and `fdr_score`."""
    same_form = ["modified", "link_a", "link_b", "proteins", "protein_start", "decoy", "linker"]
    # Donors and acceptors find one another by this number, so it goes on from the CSMs'.
    pair = pl.col("pair").min().over(same_form)
    items = loops.with_row_index("pair", len(links) + 1).select(
        *_SCAN_SCHEMA,
        *("linker", "linker_mass", "passes", "score", "q_value", "fdr_score", "peptide", "modified", "decoy"),
        calculated_mz=CALCULATED_MZ,
        pair=pair,
        link="link_a",
        second_link="link_b",
        accessions="proteins",
        starts="protein_start",
        role=pl.lit("loop"),
        form=pl.format("{}_loop", pair),
    )
    # A spectrum's items must be adjacent.
    return pl.concat([links, items], how="diagonal_relaxed").sort(SPECTRUM_KEY, maintain_order=True)


def _first_is_donor(csms: pl.DataFrame) -> pl.Expr:
    """The donor is the longer peptide, then the heavier, then the first in the alphabet."""
    length_a, length_b = (pl.col(f"peptide_{side}").str.len_bytes() for side in SIDES)
    tied = csms.filter(length_a == length_b)
    masses = _masses(pl.concat([tied[f"modified_{side}"] for side in SIDES]))
    mass_a, mass_b = (
        pl.col(f"modified_{side}").replace_strict(masses, default=0.0, return_dtype=pl.Float64)
        for side in SIDES
    )
    return (
        pl.when(length_a != length_b)
        .then(length_a > length_b)
        .when(mass_a != mass_b)
        .then(mass_a > mass_b)
        .otherwise(pl.col("peptide_a") <= pl.col("peptide_b"))
    )


def _masses(modified: pl.Series) -> dict[str, float]:
    return {text: round(ModifiedPeptide.parse(text).mass, 6) for text in modified.unique().to_list()}


def stub_items(searched: Searched, links: pl.DataFrame, linkers: Mapping[str, Linker]) -> pl.DataFrame:
    """A row for each MS3 scan of these link items, with the stub and charge that fit its precursor best."""
    wanted = (
        links.drop_nulls("ms3_indices")
        .select(
            *PEPTIDE_COLUMNS,
            *("spectrum_file", "linker", "group", "passes"),
            spectrum_index=pl.col("ms3_indices").str.split(";").cast(pl.List(pl.Int64)),
            parent_charge="charge",
        )
        .explode("spectrum_index")
        .sort("passes", descending=True, maintain_order=True)
        .unique([*SPECTRUM_KEY, *PEPTIDE_COLUMNS], keep="first", maintain_order=True)
        .with_row_index("row")
    )
    stubs = pl.DataFrame(
        [(name, mass) for name, linker in linkers.items() for mass in linker.stub_masses().values()],
        {"linker": pl.String, "linker_mass": pl.Float64},
        orient="row",
    )
    mass = pl.col("modified").replace_strict(_masses(wanted["modified"]), return_dtype=pl.Float64)
    any_charge = pl.int_ranges(1, pl.col("parent_charge") + 1, dtype=pl.Int32)
    return (
        wanted.join(_ms3_scans(searched, wanted), on=SPECTRUM_KEY)
        .with_columns(
            charge=pl.when(pl.col("charge").is_null()).then(any_charge).otherwise(pl.concat_list("charge"))
        )
        .explode("charge")
        .join(stubs, on="linker")
        .with_columns(pl.col("linker_mass").round(6), calculated_mass=mass + pl.col("linker_mass"))
        .with_columns(calculated_mz=CALCULATED_MZ)
        .sort((pl.col("calculated_mz") - pl.col("precursor_mz")).abs(), "charge", "linker_mass")
        .unique("row", keep="first")
        .sort(*SPECTRUM_KEY, "row")
        .with_columns(
            role=pl.lit("stub"),
            pair=None,
            second_link=None,
            form=pl.format("{}_stub", pl.col("row").min().over(*PEPTIDE_COLUMNS, "linker", "linker_mass")),
        )
    )


def _ms3_scans(searched: Searched, keys: pl.DataFrame) -> pl.DataFrame:
    # Such a file states the MS1 precursor and its charge; the fragment is what was isolated.
    isolated = bool(searched.settings and searched.settings.ms3_states_ms1_precursor)
    rows = [
        (
            *(name, scan.index, scan.native_id, scan.number, scan.rt_minutes),
            (isolated and scan.isolation_mz) or scan.precursor_mz or scan.isolation_mz,
            scan.charges[0] if len(scan.charges) == 1 and not isolated else None,
        )
        for name, scan in searched.source.at(keys)
    ]
    return pl.DataFrame(rows, _SCAN_SCHEMA, orient="row")

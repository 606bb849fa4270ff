"""From validated matches to the ions that are measured, and the links and proteins that they stand for."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import polars as pl

from annika.chemistry.proforma import ModifiedPeptide
from annika.notes import Notes
from annika.quantification.channels import Channels
from annika.results.schema import PAIR_COLUMNS, SIDES, SPECTRUM_KEY, Confidence, Results, at_least

CONFORMER_GAP = 0.03  # mobilities of one ion that differ by a larger share are measured apart
MIN_CHARGE = 2
MIN_SHIFT = 1.5  # Da between channels, for their envelopes to be told apart
_SPECTRUM = [
    *SPECTRUM_KEY,
    *("rt_minutes", "charge", "calculated_mass", "precursor_error_ppm"),
    *("compensation_voltage", "ion_mobility", "score", "contaminant"),
]
_LINK = ["crosslink_id", "group_a", "group_b", "site", "possible_links_a", "possible_links_b"]
_MOLECULE = [
    "kind",
    "linker",
    *(f"{name}_{side}" for name in ("modified", "link", "label") for side in SIDES),
]


@dataclass(frozen=True)
class Identified:
    # By kind (crosslink, mono, linear): what is reported, numbered in `analyte`. Linear means protein groups.
    analytes: dict[str, pl.DataFrame]
    # Numbered in `ion`: kind, analyte, form, backbone, charge, compensation_voltage, ion_mobility, sulphur,
    # contaminant and mass. `shifts` is what each channel adds to that, or just [0] if the
    # channels do not differ. Ions of one `family` differ only in charge.
    ions: pl.DataFrame
    matches: pl.DataFrame  # the accepted spectra, each with its `ion` and the number of its channel in `code`


def identified(results: Results, confidence: Confidence, channels: Channels, notes: Notes) -> Identified:
    links, csms = _crosslinks(results, confidence)
    mono_links, proteins, psms = _single_peptides(results, confidence)
    matches = pl.concat([csms, psms], how="diagonal_relaxed").select(*_SPECTRUM, *_MOLECULE, "analyte")
    matches = matches.join(
        _forms(matches, channels), on=_MOLECULE, nulls_equal=True, maintain_order="left"
    ).with_columns(mass=pl.col("calculated_mass") - pl.col("shifts").list.get("code"))
    if mixed := matches["code"].null_count():
        notes.count("matches of no one channel", mixed)
        notes.remark(f"{mixed:,} matches are not quantified: they mix labels, or are of none in the design.")

    same = ["kind", "analyte", "form", "charge", "compensation_voltage"]
    mobility = pl.col("ion_mobility")
    conformer = (mobility.pct_change() > CONFORMER_GAP).fill_null(False).cum_sum().over(same)
    matches = (
        matches.drop_nulls("code")
        .sort(*same, "ion_mobility", *SPECTRUM_KEY)
        .with_columns(conformer=conformer)
        .with_columns(ion=pl.struct(*same, "conformer").rle_id().cast(pl.Int64))
    )
    ions = matches.group_by("ion", maintain_order=True).agg(
        pl.col(*same, "backbone", "sulphur", "contaminant", "mass", "shifts").first(), mobility.median()
    )
    ions = _with_neighbouring_charges(ions)
    analytes = {"crosslink": links, "mono": mono_links, "linear": proteins}
    return Identified(analytes, ions, matches.select(*_SPECTRUM, "ion", "code"))


def _with_neighbouring_charges(ions: pl.DataFrame) -> pl.DataFrame:
    """Which charge was fragmented is partly chance. Where mobility is measured, another's is not known."""
    same = ["kind", "analyte", "form", "compensation_voltage"]
    ions = ions.with_columns(family=pl.col("ion").min().over(same))
    plain = ions.filter(pl.col("ion_mobility").is_null())
    others = (
        pl.concat(plain.with_columns(pl.col("charge") + step) for step in (-1, 1))
        .filter(pl.col("charge") >= MIN_CHARGE)
        .join(ions, on=["family", "charge"], how="anti", maintain_order="left")
        .unique(["family", "charge"], keep="first", maintain_order=True)
    )
    own_family = pl.when(pl.col("ion_mobility").is_null()).then("family").otherwise("ion")
    return pl.concat([ions, others]).with_columns(ion=pl.int_range(pl.len()), family=own_family)


def _crosslinks(results: Results, confidence: Confidence) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The accepted links, and their accepted CSMs."""
    links, csms = results.accepted(confidence)
    links = links.select(*PAIR_COLUMNS, *_LINK).with_row_index("analyte")
    csms = csms.join(links.select("crosslink_id", "analyte"), on="crosslink_id", maintain_order="left")
    return links, csms.select(*_SPECTRUM, *_MOLECULE[1:], "analyte", kind=pl.lit("crosslink"))


def _single_peptides(results: Results, confidence: Confidence) -> tuple[pl.DataFrame, ...]:
    """The mono-linked residues, the protein groups, and the PSMs.

    A peptide that several groups share has the amount of all of them together, and so stands for none.
    Like a loop-link, it has no `analyte`, and only helps to align and normalise.
    """
    groups = results.protein_groups
    starts = pl.col("protein_start").str.split(";").cast(pl.List(pl.Int64), strict=False)
    sites = pl.when(kind="mono").then(starts + pl.col("link_a") - 1)
    is_leading = pl.element().is_in(groups["group"].implode())
    is_own = pl.col("proteins").str.split(";").list.eval(is_leading).list.sum() <= 1
    stands_for_one = (pl.col("kind") == "mono") | ((pl.col("kind") == "linear") & is_own)
    number = pl.when(stands_for_one).then(pl.struct("group", sites.list.first())).rank("dense").over("kind")
    psms = results.psms.filter(at_least(confidence), ~pl.col("decoy"), pl.col("kind") != "dimer")
    psms = psms.with_columns(protein_link=sites.cast(pl.List(pl.String)).list.join(";"), analyte=number - 1)
    best = psms.drop_nulls("analyte").sort("score", descending=True, maintain_order=True)
    best = best.unique(["kind", "analyte"], keep="first").sort("analyte")
    members = pl.col("group").replace_strict(groups["group"], groups["proteins"], default=pl.col("proteins"))
    return (
        best.filter(kind="mono").select(
            "analyte", "peptide", pl.col("link_a").alias("link"), "proteins", "protein_link", "group"
        ),
        best.filter(kind="linear").select("analyte", members.alias("proteins"), "group"),
        psms.select(
            *_SPECTRUM,
            *("kind", "analyte", "link_a", "link_b"),
            linker=pl.when(pl.col("kind") != "linear").then("linker"),
            modified_a="modified",
            label_a="label",
        ),
    )


def _forms(matches: pl.DataFrame, channels: Channels) -> pl.DataFrame:
    """Each molecule, with a name that is the same in every channel."""
    molecules = matches.select(_MOLECULE).unique(maintain_order=True)
    names_linker = channels.kind != "linker" and molecules["linker"].drop_nulls().n_unique() > 1
    schema: dict[str, Any] = {
        **{"form": pl.String, "backbone": pl.String, "sulphur": pl.Int64},
        **{"code": pl.Int64, "shifts": pl.List(pl.Float64)},
    }
    rows = [_form(molecule, channels, names_linker) for molecule in molecules.iter_rows(named=True)]
    return molecules.hstack(pl.DataFrame(rows, schema, orient="row"))


def _form(row: dict[str, Any], channels: Channels, names_linker: bool) -> tuple[Any, ...]:
    sides = [side for side in SIDES if row[f"modified_{side}"]]
    texts = [row[f"modified_{side}"] for side in sides]
    peptides = [ModifiedPeptide.parse(text) for text in texts]
    code: int | None = 0
    shifts = [0.0]
    if channels.are_coded:
        labels, bridges = [row[f"label_{side}"] for side in sides], int(row["kind"] in ("crosslink", "loop"))
        plain = channels.uncoded(peptides, labels, row["linker"], bridges)
        if all(high - low > MIN_SHIFT for low, high in pairwise(sorted(plain.shifts))):
            code = channels.names.index(plain.channel) if plain.channel else None
            texts, shifts = [str(peptide) for peptide in plain.peptides], plain.shifts
    if row["kind"] == "crosslink":
        texts = sorted(f"{text}({row[f'link_{side}']})" for text, side in zip(texts, SIDES, strict=True))
    elif row["kind"] == "loop":
        texts = [f"{texts[0]}({row['link_a']},{row['link_b']})"]
    if names_linker and row["linker"]:
        texts.append(row["linker"])
    backbone = "-".join(sorted(peptide.sequence for peptide in peptides))
    return "--".join(texts), backbone, backbone.count("C") + backbone.count("M"), code, shifts

"""A search's winners as Kojak describes them, for its summary table, Percolator files and pepXML."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import RESIDUE_FORMULAS
from annika.chemistry.modifications import label_mass, mass_label
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.sites import ANY_RESIDUE, C_TERM, N_TERM
from annika.errors import InputError
from annika.proteins.fasta import Protein
from annika.results.schema import IS_DECOY, PSM_SCHEMA, SCAN_NUMBER, SIDES, SPECTRUM_COLUMNS
from annika.results.spreadsheet import guarded
from annika.version import __version__
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import CSMS, PSMS

from ..places import accessions, starts
from ..searched import SEARCHED, Searched

# Readers look for Kojak's version. The rest says who wrote the file.
KOJAK_VERSION = f"2.1.0 layout, by annika {__version__}"
DECOY_PREFIX = "DECOY_"
_SHARED = [*SPECTRUM_COLUMNS, "linker", "linker_mass", "lead", "e_value"]
_PER_SIDE = ("peptide", "modified", "link", "decoy", "score", "e_value", "matched_ions", "longest_run")


class KojakWriter(Node):
    """An exporter that stands straight after a search, and writes its matches before any FDR."""

    Config = WriterConfig
    inputs = {"csms": CSMS, "psms": PSMS.optional(), **SEARCHED}


def winners(
    context: Context, searched: Searched, csms: pl.DataFrame, psms: pl.DataFrame | None
) -> pl.DataFrame:
    """Each spectrum's best match, in file order. Of two peptides, `a` is the heavier.

    `kind` is intra, inter, loop, single or dimer. `proteins_a` and `starts_a` are parallel lists, and so are
    those of `b`. A loop-link's second site is `link_b`.
    """
    files = list(searched.files)
    if not files or not csms["spectrum_file"].is_in(files).all():
        raise InputError(
            f"Node '{context.step.id}' writes what a search has measured, which a table that was read does "
            "not hold in full. Connect it to a search node."
        )
    links = csms.filter(rank=1).select(
        *_SHARED,
        *(f"{name}_{side}" for name in _PER_SIDE for side in SIDES),
        *(accessions(side) for side in SIDES),
        *(starts(side).alias(f"starts_{side}") for side in SIDES),
        kind="link_type",
    )
    singles = _singles(searched, pl.DataFrame(schema=PSM_SCHEMA) if psms is None else psms)
    calculated = pl.col("calculated_mass")
    observed = calculated * (1 + pl.col("precursor_error_ppm") / 1e6)  # at the monoisotopic peak
    return (
        pl.concat([links, singles], how="diagonal_relaxed")
        .with_columns(
            scan=SCAN_NUMBER,
            observed_mass=observed,
            ppm=(calculated - observed) / observed * 1e6,
            score=pl.sum_horizontal("score_a", "score_b"),
            decoy=IS_DECOY,
        )
        .sort(pl.col("spectrum_file").cast(pl.Enum(files)), "spectrum_index", maintain_order=True)
    )


def _singles(searched: Searched, psms: pl.DataFrame) -> pl.DataFrame:
    kind = pl.col("kind")
    singles = psms.select(
        *_SHARED,
        pl.when(kind == "loop").then(pl.col("link_a", "link_b")),
        kind=kind.replace({"linear": "single", "mono": "single"}),
        peptide_a="peptide",
        peptide_b="partner",
        modified_a=_with_terminal_mono_links(searched, psms),
        modified_b="partner_modified",
        proteins_a=pl.col("proteins").str.split(";"),
        proteins_b=pl.col("partner_proteins").str.split(";"),
        starts_a=pl.col("protein_start").str.split(";").cast(pl.List(pl.Int64)),
        starts_b=pl.col("partner_protein_start").str.split(";").cast(pl.List(pl.Int64)),
        score_a="peptide_score",
        score_b="partner_score",
        e_value_a="e_value",
        matched_ions_a="matched_ions",
        longest_run_a="longest_run",
        decoy_a="decoy",
        decoy_b=pl.lit(False),
    ).with_columns(linker_mass=pl.when(kind == "loop").then("linker_mass").otherwise(0.0))
    # The table says that a dimer holds a decoy, but not which of its peptides that is.
    unclear = ((singles["kind"] == "dimer") & singles["decoy_a"]).arg_true()
    for side in SIDES if len(unclear) else ():
        rows = singles[unclear].select(f"peptide_{side}", f"proteins_{side}", f"starts_{side}").iter_rows()
        decoys = [not _is_in_target(searched.targets, *row) for row in rows]
        singles = singles.with_columns(singles[f"decoy_{side}"].clone().scatter(unclear, decoys))
    return singles


def _with_terminal_mono_links(searched: Searched, psms: pl.DataFrame) -> pl.Series:
    """`modified`, in which a mono-link on a residue that the linker cannot bind has moved to its terminus."""

    def moved(text: str, link: int, mass: float) -> str:
        peptide = ModifiedPeptide.parse(text)
        listed = list(peptide.modifications)
        listed.remove(
            min(
                (each for each in listed if each[0] == link), key=lambda each: abs(label_mass(each[1]) - mass)
            )
        )
        listed.append((0 if link == 1 else link + 1, mass_label(mass)))
        return str(replace(peptide, modifications=tuple(sorted(listed))))

    residue = pl.col("peptide").str.slice(pl.col("link_a") - 1, 1)
    is_terminal = (pl.col("kind") == "mono") & ~residue.is_in(linkable_sites(searched.linkers))
    rows = psms.with_row_index("row").filter(is_terminal)
    texts = [moved(*row) for row in rows.select("modified", "link_a", "linker_mass").iter_rows()]
    return psms["modified"].clone().scatter(rows["row"], pl.Series(texts, dtype=pl.String))


def linkable_sites(linkers: Sequence[Linker]) -> list[str]:
    """The residues and termini that either end of any of these linkers binds."""
    sites = [site for linker in linkers for end in linker.ends for site in end]
    return sorted({*sites, *(RESIDUE_FORMULAS if ANY_RESIDUE in sites else ())} - {ANY_RESIDUE})


def _is_in_target(proteins: Mapping[str, Protein], peptide: str, names: list[str], firsts: list[int]) -> bool:
    return proteins[names[0]].sequence.startswith(peptide, firsts[0] - 1)


def with_kojak_spelling(searched: Searched, matches: pl.DataFrame) -> pl.DataFrame:
    """`modified_a` and `modified_b` as in `n[42.01]PEM[15.99]K-15N`, and decoys' proteins with a prefix."""
    fixed = {(site, each.label) for each in searched.fixed_modifications for site in each.sites}

    @cache
    def spell(text: str | None) -> str | None:
        if text is None:
            return None
        peptide = ModifiedPeptide.parse(text)
        parts, sites = ["n", *peptide.sequence, "c"], (N_TERM, *peptide.sequence, C_TERM)
        for position, label in peptide.modifications:
            if (sites[position], label) not in fixed:
                parts[position] += f"[{label_mass(label):.2f}]"
        return "".join(part for part in parts if part not in ("n", "c")) + "-15N" * peptide.heavy

    for side in SIDES:
        name, proteins = f"modified_{side}", pl.col(f"proteins_{side}").list
        matches = matches.with_columns(
            pl.Series(name, map(spell, matches[name]), dtype=pl.String),
            pl.when(f"decoy_{side}")
            .then(proteins.eval(DECOY_PREFIX + pl.element()))
            .otherwise(proteins.eval(guarded(pl.element())))
            .alias(f"proteins_{side}"),
        )
    return matches


def decimals(number: pl.Expr, places: int) -> pl.Expr:
    """The number as text, with so many places."""
    return number.cast(pl.Float64).cast(pl.Decimal(38, places), strict=False).cast(pl.String)

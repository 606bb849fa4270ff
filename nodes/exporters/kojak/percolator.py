"""The `percolator_exporter` node."""

from typing import Any

import polars as pl

from annika.results.schema import SIDES, SPECTRUM_KEY
from annika.workflow.context import Context

from ..searched import Searched
from .matches import KojakWriter, decimals, winners, with_kojak_spelling

TOP_CHARGE = 8  # this and all higher ones share a column
_LINK = pl.format("{}({})--{}({})", "modified_a", "link_a", "modified_b", "link_b")
PEPTIDES = {
    "intra": _LINK,
    "inter": _LINK,
    "loop": pl.format("{}({},{})-LOOP", "modified_a", "link_a", "link_b"),
    "single": pl.col("modified_a"),
    "dimer": pl.format("{}+{}", "modified_a", "modified_b"),
}


class PercolatorExporter(KojakWriter):
    """Writes Percolator's input as Kojak does: each kind of match in a file of its own, with decoys."""

    def files(self) -> list[str]:
        return [f"results.perc.{kind}.pin" for kind in PEPTIDES]

    def run(
        self, context: Context, csms: pl.DataFrame, psms: pl.DataFrame | None, **inputs: Any
    ) -> dict[str, Any]:
        searched = Searched.of(inputs)
        matches = _with_names(with_kojak_spelling(searched, winners(context, searched, csms, psms)))
        proteins = pl.concat_list("proteins_a", pl.col("proteins_b").fill_null([]))
        for name, (kind, peptide) in zip(self.files(), PEPTIDES.items(), strict=True):
            table = matches.filter(kind=kind).select(
                "SpecId",
                Label=1 - 2 * pl.col("decoy").cast(pl.Int8),
                scannr="scannr",
                **(_link_scores() if peptide is _LINK else _single_scores()),
                **_precursor_features(),
                **_lengths(two_peptides=kind not in ("loop", "single")),
                Peptide=pl.format("-.{}.-", peptide),
                Proteins=proteins.list.unique(maintain_order=True).list.join("\t"),
            )
            with context.output(name).open("wb") as file:
                table.write_csv(file, separator="\t", quote_style="never")
            context.notes.count(f"{kind} matches written", len(table))
        return {}


def _with_names(matches: pl.DataFrame) -> pl.DataFrame:
    """Add `SpecId` and `scannr`. Percolator takes rows with one `scannr` for rivals for one spectrum."""
    stem = pl.col("spectrum_file").str.replace(r"(?i)\.\w+(\.gz)?$", "").str.replace_all(r'[\s"]', "_")
    label = pl.when("decoy").then(pl.lit("D")).otherwise(pl.lit("T"))
    name = pl.format("{}-{}-{}-{}", label, stem, "scan", decimals(pl.col("rt_minutes").fill_null(0), 2))
    repeat = pl.col("SpecId").cum_count().over("SpecId")
    scans_differ = matches["scan"].n_unique() == matches.n_unique(SPECTRUM_KEY)
    return matches.with_columns(
        SpecId=name, scannr=pl.col("scan") if scans_differ else pl.struct(SPECTRUM_KEY).rle_id() + 1
    ).with_columns(SpecId=pl.when(repeat > 1).then(pl.format("{}-{}", "SpecId", repeat)).otherwise("SpecId"))


def _score(value: pl.Expr) -> pl.Expr:
    return decimals(value, 4)


def _surprise(e_value: pl.Expr) -> pl.Expr:
    """0 if the search gives no e-values: a constant feature does no harm, and the header stays Kojak's."""
    return decimals(-e_value.log10(), 6).fill_null("0")


def _single_scores() -> dict[str, pl.Expr]:
    return {
        "Score": _score(pl.col("score")),
        "dScore": _score(pl.col("lead")),
        "negLog10eVal": _surprise(pl.col("e_value")),
        "IonMatch": pl.col("matched_ions_a"),
        "ConIonMatch": pl.col("longest_run_a"),
    }


def _link_scores() -> dict[str, pl.Expr]:
    def by_score(name: str) -> tuple[pl.Expr, pl.Expr]:
        # In all of Kojak's columns but ScoreA and ScoreB, A is the peptide that scores higher.
        a, b, in_order = f"{name}_a", f"{name}_b", pl.col("score_a") >= pl.col("score_b")
        return pl.when(in_order).then(a).otherwise(b), pl.when(in_order).then(b).otherwise(a)

    e_values, ions, runs = map(by_score, ("e_value", "matched_ions", "longest_run"))
    return {
        "Score": _score(pl.col("score")),
        "ScoreA": _score(pl.col("score_a")),
        "ScoreB": _score(pl.col("score_b")),
        "dScore": _score(pl.col("lead")),
        "negLog10eVal": _surprise(pl.col("e_value")),
        "negLog10eValA": _surprise(e_values[0]),
        "negLog10eValB": _surprise(e_values[1]),
        "IonMatch": ions[0] + ions[1],
        "ConIonMatch": (runs[0] + runs[1]) // 2,
        "IonMatchA": ions[0],
        "ConIonMatchA": runs[0],
        "IonMatchB": ions[1],
        "ConIonMatchB": runs[1],
        "NormRank": pl.lit(0),  # the searches keep no ranks of their first pass
        "PPScoreDiff": _score(pl.min_horizontal("score_a", "score_b")),
    }


def _precursor_features() -> dict[str, pl.Expr]:
    charge = pl.col("charge").clip(upper_bound=TOP_CHARGE)
    charges = {
        f"Charge{number}{'Plus' * (number == TOP_CHARGE)}": (charge == number).cast(pl.Int8)
        for number in range(1, TOP_CHARGE + 1)
    }
    return charges | {"Mass": _score(pl.col("calculated_mass")), "PPM": _score(pl.col("ppm"))}


def _lengths(two_peptides: bool) -> dict[str, pl.Expr]:
    a, b = (pl.col(f"peptide_{side}").str.len_chars() for side in SIDES)
    if not two_peptides:
        return {"Len": a}
    return {"LenShort": pl.min_horizontal(a, b), "LenLong": pl.max_horizontal(a, b), "LenSum": a + b}

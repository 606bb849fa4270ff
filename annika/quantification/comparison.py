"""The one path from measured ions to each link's quantities and changes, however they were measured."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.quantification.changes import Contrasts, ProteinEnd
from annika.quantification.channels import Channels
from annika.quantification.design import Comparison, Design
from annika.quantification.experiment import Experiment
from annika.quantification.ions import Identified
from annika.quantification.presence import Sightings
from annika.quantification.rollup import rolled_up
from annika.quantification.samples import ASSAY, identifications, sample_values
from annika.results.pairs import leading_position
from annika.results.schema import SIDES
from annika.runtime.compiled import Array

NOT_MEASURED = "identified, not measured"
# By kind of analyte, the suffixes of the columns that name its proteins. The proteins come first.
_ENDS = {"linear": [], "mono": [""], "crosslink": [f"_{side}" for side in SIDES]}


@dataclass(frozen=True)
class Compared:
    """Crosslinks, mono-links or proteins."""

    analytes: pl.DataFrame
    logs: Array  # [analyte, sample]: the log2 intensity, or NaN
    quantities: pl.DataFrame  # analyte, sample, condition, intensity, source
    changes: pl.DataFrame  # a row for each analyte and comparison

    def named(self, table: pl.DataFrame) -> pl.DataFrame:
        return self.analytes.join(table, on="analyte", maintain_order="right").drop("analyte")


@dataclass(frozen=True)
class Quantified:
    design: Design
    channels: Channels
    comparisons: list[Comparison]
    # Each measurement as it was made, with its ion's columns, its sample and condition, and the `loading`
    # of its file and channel in log2.
    ions: pl.DataFrame
    loadings: dict[str, float]  # by sample, the mean log2 that was taken off its files
    compared: dict[str, Compared]  # by the kinds of `Identified.analytes`

    @property
    def description(self) -> list[str]:
        """Sentences on how the design was understood."""
        return list(self.design.description)

    @property
    def names(self) -> pl.DataFrame:
        """By `kind` and `analyte`, a `name` such as `P1_12--P2_40`, `P1_12` or `P1`."""
        ends = [pl.format("{}_{}", f"group_{side}", leading_position(side)) for side in SIDES]
        names = {
            "crosslink": pl.concat_str(ends, separator="--"),
            "mono": pl.format("{}_{}", "group", pl.col("protein_link").str.split(";").list.first()),
            "linear": pl.col("group"),
        }
        return pl.concat(
            own.analytes.select("analyte", name=names[kind]).with_columns(kind=pl.lit(kind))
            for kind, own in self.compared.items()
        )

    @property
    def methods(self) -> str:
        """A few sentences for the methods section of a paper."""
        if self.ions.is_empty():
            return "For each cross-link, the samples with an accepted spectrum were counted."
        if self.channels.kind == "reporter":
            sentences = ["Cross-links were quantified from their reporter ions."]
        else:
            transfers = ", with matching between runs" * ("transferred" in self.ions["source"])
            sentences = [f"Cross-links were quantified from the areas of their MS1 peaks{transfers}."]
        if self.loadings:
            sentences.append("Samples were normalised for their loading.")
        changes = self.compared["crosslink"].changes
        if changes["p_value"].count():
            paired = " within pairs of samples" * self.design.has("pair")
            sentences.append(
                f"Conditions were compared{paired} by a moderated t-test against a minimum fold change, "
                "with Benjamini-Hochberg adjustment and no imputation."
            )
        if changes["corrected_p_value"].count():
            sentences.append(
                "Each link was also tested relative to its proteins, as measured by their linear peptides."
            )
        return " ".join(sentences)

    def changes_table(self) -> pl.DataFrame:
        """The rows of changes.csv."""
        links = self.compared["crosslink"]
        return links.named(links.changes)


def quantified(
    found: Identified, measured: pl.DataFrame, experiment: Experiment, normalise: bool, notes: Notes
) -> Quantified:
    """`measured` has `intensity` and `source` by `spectrum_file`, `channel` and `ion`."""
    design, channels = experiment.design, experiment.channels
    rows = design.rows.select(*ASSAY, "sample", "condition").with_row_index("assay")
    ions = (
        measured.join(found.ions.drop("shifts", *{"mass"} & {*measured.columns}), on="ion")
        .join(rows, on=ASSAY, nulls_equal=True)
        .sort("ion", "assay")
    )
    values, taken = sample_values(ions, design, experiment.fractions, normalise, notes)
    loading = pl.col("assay").replace_strict(taken, default=0.0, return_dtype=pl.Float64).alias("loading")
    by_sample = rows.group_by("sample", maintain_order=True).agg(loading.mean())
    loadings = dict(by_sample.iter_rows()) if any(taken.values()) else {}

    matches = identifications(found, ions, design, channels)
    peaks = ions.select("kind", "analyte", "spectrum_file", "compensation_voltage", design.sample_number)
    evidence = _Evidence(experiment, matches, peaks, by_sample["loading"].to_numpy())
    contrasts = Contrasts(design, channels, experiment.comparisons)
    compared: dict[str, Compared] = {}
    for kind, suffixes in _ENDS.items():
        analytes = found.analytes[kind]
        cells = rolled_up(values.filter(kind=kind).drop_nulls("analyte"))
        sightings = evidence.sightings(kind, len(analytes), cells)
        ends = [_end(analytes, suffix, compared["linear"], experiment) for suffix in suffixes]
        quantities = _quantities(analytes, cells, sightings, design)
        widths = _widths(ions, kind, design, sightings.logs.shape)
        changes = contrasts.changes(sightings, widths, ends)
        compared[kind] = Compared(analytes, sightings.logs, quantities, changes)
    return Quantified(
        design, channels, experiment.comparisons, ions.with_columns(loading), loadings, compared
    )


@dataclass(frozen=True)
class _Evidence:
    """Where each analyte was identified or gave a peak. Samples are numbered."""

    experiment: Experiment
    matches: pl.DataFrame
    peaks: pl.DataFrame
    loading: Array

    def sightings(self, kind: str, count: int, cells: pl.DataFrame) -> Sightings:
        shape = count, len(self.loading)
        matches = self.matches.filter(kind=kind).drop_nulls("analyte").select(self.peaks.columns)
        places = pl.concat([matches, self.peaks.filter(kind=kind).drop_nulls("analyte")])
        logs = np.full(shape, np.nan)
        logs[_indices(cells)] = np.log2(cells["intensity"].to_numpy())
        depth = np.bincount(self.matches["sample"].to_numpy(), minlength=shape[1])
        is_covered = self._covered(places, shape)
        if self.experiment.fractions:  # a run that identified nothing has failed, and shows no absence
            is_covered = is_covered & (depth > 0)
        return Sightings(
            _counts(places, shape) > 0, is_covered, _counts(matches, shape), logs, depth, self.loading
        )

    def _covered(self, places: pl.DataFrame, shape: tuple[int, int]) -> Array:
        if fractions := self.experiment.fractions:
            return fractions.covers(places, shape[0])
        # A channel can only show what its file does.
        design = self.experiment.design
        files = places.select("analyte", "spectrum_file").unique()
        rows = design.rows.select("spectrum_file", design.sample_number)
        return _counts(files.join(rows, on="spectrum_file"), shape) > 0


def _indices(table: pl.DataFrame) -> tuple[Array, Array]:
    return table["analyte"].to_numpy(), table["sample"].to_numpy()


def _counts(table: pl.DataFrame, shape: tuple[int, int]) -> Array:
    """[analyte, sample]: how many rows there are."""
    counts = np.zeros(shape, np.int32)
    np.add.at(counts, _indices(table), 1)
    return counts


def _widths(ions: pl.DataFrame, kind: str, design: Design, shape: tuple[int, ...]) -> Array:
    """[analyte, sample]: the log2 of the MS1 peaks' area over their height, or NaN."""
    widths = np.full(shape, np.nan)
    if "height" in ions.columns:
        peaks = ions.select("kind", "analyte", "intensity", "height", design.sample_number).filter(kind=kind)
        sums = (
            peaks.drop_nulls("analyte").group_by("analyte", "sample").agg(pl.col("intensity", "height").sum())
        )
        widths[_indices(sums)] = np.log2((sums["intensity"] / sums["height"]).to_numpy())
    return widths


def _end(links: pl.DataFrame, suffix: str, proteins: Compared, experiment: Experiment) -> ProteinEnd:
    groups, known = links[f"group{suffix}"], proteins.analytes
    # A protein with no row of its own gets the last one, of NaN.
    rows = groups.replace_strict(known["group"], known["analyte"], default=len(known), return_dtype=pl.Int64)
    ratios = proteins.changes["log2_ratio"].to_numpy().reshape(len(known), len(experiment.comparisons))
    padded = (np.pad(each, ((0, 1), (0, 0)), constant_values=np.nan) for each in (proteins.logs, ratios))
    return ProteinEnd(suffix, groups, *(each[rows.to_numpy()] for each in padded))


def _quantities(
    analytes: pl.DataFrame, cells: pl.DataFrame, sightings: Sightings, design: Design
) -> pl.DataFrame:
    samples = design.samples.with_columns(number=design.sample_number)
    unmeasured = pl.when(pl.Series(sightings.matches.ravel() > 0)).then(pl.lit(NOT_MEASURED))
    return (
        analytes.select("analyte")
        .join(samples, how="cross", maintain_order="left_right")
        .join(cells.rename({"sample": "number"}), on=["analyte", "number"], how="left", maintain_order="left")
        .select("analyte", "sample", "condition", "intensity", source=pl.coalesce("source", unmeasured))
    )

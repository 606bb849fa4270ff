"""Measuring ions in MS1, label-free or as light and heavy pairs. Each run's scans are read once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from annika.chemistry.tolerance import Tolerance
from annika.notes import Notes
from annika.quantification.alignment import Aligned, align, robust_spread
from annika.quantification.design import Design
from annika.quantification.ions import Identified
from annika.quantification.surveys import by_voltage
from annika.quantification.tracing import GUESSED_WIDTH, Tracer
from annika.quantification.transfers import MAX_DEVIATIONS, scored_transfers, stands_alone, with_decoys
from annika.spectra.scan import Scan

USUAL_PPM, TOLERATED_SPREADS = 10.0, 4  # the tolerance, unless the run's errors need more
TRACED_MATCHES = 3  # of one ion in one run, the best
PILOT_IONS = 100  # to learn a run's peak width from
# A match is of the peak that it lies on, unless one nearby is far higher: this is the natural log of the
# factor at a distance of one peak width. Tails break up into small peaks.
DISTANCE_COST = 8.0
SAME_TIME = 0.25  # peak widths between the apexes of one molecule's ions
MAX_LEAD = 0.3  # minutes by which a deuterated form may elute earlier, if that is more than a peak's width
MAX_SLACK = 3.0  # minutes around the expected time in which a transfer is looked for
KEPT = ["ion", "code", "mass", "intensity", "height", "apex", "start", "end", "error_ppm", "cosine", "shape"]


@dataclass(frozen=True)
class PrecursorMeasurement:
    found: Identified
    design: Design
    scans: Callable[[str], Iterable[Scan]]  # a file's corrected MS1 scans
    tolerance: Tolerance  # the search's
    transfer_fdr: float | None  # None for no transfers

    def measure(
        self, files: Sequence[str], channels: Sequence[str], threads: int, notes: Notes
    ) -> pl.DataFrame:
        """A row for each file, ion and `channel` that was seen: KEPT, `source` and `transfer_q_value`."""
        in_files = self.found.matches.filter(pl.col("spectrum_file").is_in(files))
        matches = in_files.drop_nulls("rt_minutes")
        # The times of MS2 scans say where to look. Those of the peaks then judge what was found there.
        families = self.found.ions["family"].gather(matches["ion"])
        rough = align(matches.with_columns(families, minutes="rt_minutes"), len(self.found.ions))
        with ThreadPoolExecutor(threads) as pool:
            traced = pool.map(
                lambda name: self._trace(name, matches.filter(spectrum_file=name), rough.get(name)), files
            )
            runs = dict(zip(files, traced, strict=True))
        own = pl.concat(peaks.with_columns(spectrum_file=pl.lit(name)) for name, (peaks, _) in runs.items())
        ions = in_files.select("spectrum_file", "ion").unique()
        sought, seen = len(ions), len(ions.join(own, on=ions.columns, how="semi"))
        notes.count("identified ions with a peak", seen)
        notes.count("identified ions without a peak", sought - seen)
        if seen < sought / 2:
            notes.warn(
                f"Only {seen:,} of {sought:,} identified ions have an MS1 peak with their isotope pattern. "
                "The MS1 scans may be too few, or of too low a resolution."
            )
        parts = [own.select("spectrum_file", *KEPT, source=pl.lit("identified"))]
        if self.transfer_fdr is not None and len(files) > 1:
            parts += self._transfers(runs, own, self.transfer_fdr, notes)
        empty = pl.DataFrame(schema={"transfer_q_value": pl.Float64})
        peaks = pl.concat([*parts, empty], how="diagonal")
        # An ion that is the same in all channels, as a linear peptide is beside coded linkers, is in none.
        coded = self.found.ions.filter(pl.col("shifts").list.len() == len(channels))["ion"].implode()
        name = pl.col("code").replace_strict(dict(enumerate(channels)), default=None, return_dtype=pl.String)
        return peaks.with_columns(channel=pl.when(pl.col("ion").is_in(coded)).then(name))

    @cached_property
    def _targets(self) -> pl.DataFrame:
        """Each ion in each channel."""
        shift = pl.col("shifts")
        return (
            self.found.ions.with_columns(code=pl.int_ranges(shift.list.len()))
            .explode("code", "shifts")
            .sort("ion", "shifts")
            .select(
                *(
                    "ion",
                    "code",
                    "family",
                    "kind",
                    "backbone",
                    "charge",
                    "sulphur",
                    "compensation_voltage",
                    "ion_mobility",
                ),
                mass=pl.col("mass") + shift,
                below=shift.diff().over("ion").fill_null(np.inf),
                above=(-shift.diff(-1)).over("ion").fill_null(np.inf),
            )
        )

    def _trace(
        self, name: str, matches: pl.DataFrame, rough: Aligned | None
    ) -> tuple[pl.DataFrame, pl.DataFrame | None]:
        """A run's identified peaks, and the candidates for transfers into it."""
        tracer = Tracer(by_voltage(self.scans(name)), *self._accuracy(matches))
        best = matches.sort("score", descending=True, maintain_order=True).filter(
            pl.int_range(pl.len()).over("ion", "code") < TRACED_MATCHES
        )
        targets = best.select("ion", "code", "ion_mobility", minutes="rt_minutes").join(
            self._targets.drop("ion_mobility"), on=["ion", "code"], maintain_order="left"
        )
        pilot = tracer.peaks(targets.gather_every(1 + len(targets) // PILOT_IONS), 0, None)
        width = float(np.median(pilot["end"] - pilot["start"])) if len(pilot) else GUESSED_WIDTH
        peaks = tracer.peaks(targets, width / 2, width, identified=True)
        peaks = _best(peaks, pl.col("intensity").log() - DISTANCE_COST * pl.col("distance") / width, "target")
        anchors = _best(peaks, pl.col("intensity"), "family")
        # The highest peak leads, so that all charges and channels are measured on the same isomer.
        parts = [
            anchors,
            self._relatives(tracer, anchors, width),
            _best(peaks, pl.col("intensity"), ["ion", "code"]),
        ]
        peaks = pl.concat(parts).unique(["ion", "code"], keep="first").sort("ion", "code")
        if self.transfer_fdr is None or rough is None or peaks.is_empty():
            return peaks, None
        slack = min(MAX_DEVIATIONS * rough.spread, MAX_SLACK)
        candidates = tracer.peaks(with_decoys(self._missing(name, matches, peaks, rough)), slack, width)
        return peaks, candidates.filter(stands_alone(peaks))

    def _accuracy(self, matches: pl.DataFrame) -> tuple[float, float]:
        """The run's offset and the tolerance around it, in ppm."""
        errors = matches["precursor_error_ppm"].drop_nulls().to_numpy()
        if not len(errors):
            return 0.0, USUAL_PPM
        offset, mass = float(np.median(errors)), float(np.median(matches["calculated_mass"]))
        needed = max(USUAL_PPM, TOLERATED_SPREADS * robust_spread(errors))
        return offset, min(needed, 1e6 * self.tolerance.width(mass) / mass)

    def _relatives(self, tracer: Tracer, anchors: pl.DataFrame, width: float) -> pl.DataFrame:
        """The other charges and channels of each identified peak, each with its own apex."""
        known = anchors.select(
            "family", "ion_mobility", anchor="ion", own="code", anchor_mass="mass", minutes="apex"
        )
        targets = known.join(
            self._targets.drop("ion_mobility"), on="family", maintain_order="left_right"
        ).filter((pl.col("ion") != pl.col("anchor")) | (pl.col("code") != pl.col("own")))
        # A deuterated form may elute earlier, and so its light twin later.
        lead = max(width, MAX_LEAD) if self.design.rows["channel"].n_unique() > 1 else 0.0
        side = (pl.col("anchor_mass") - pl.col("mass")).sign() * (pl.col("code") != pl.col("own"))
        lag = pl.col("apex") - pl.col("minutes")
        fits = (lag.abs() <= SAME_TIME * width) | (lag * side).is_between(0, lead, "right")
        found = tracer.peaks(targets, lead / 2, width).filter(fits, stands_alone(anchors))
        # Noise is short, and a true peak is not.
        merit = pl.col("cycles").log() - DISTANCE_COST / 2 * lag.abs() / width
        return _best(found, merit, "target").select(anchors.columns)

    def _missing(self, name: str, matches: pl.DataFrame, peaks: pl.DataFrame, rough: Aligned) -> pl.DataFrame:
        """What other runs of this or a neighbouring fraction have identified, and where to expect it here."""
        targets = self._targets.join(peaks, on="family", how="anti", maintain_order="left")
        if self.design.rows["channel"].n_unique() > 1:
            targets = targets.filter(pl.len().over("ion") > 1)
        rows = self.design.rows.with_columns(pl.col("fraction").rank("dense").cast(pl.Int64))
        if (fraction := rows.filter(spectrum_file=name)["fraction"][0]) is not None:
            near = rows.filter(pl.col("fraction").is_between(fraction - 1, fraction + 1))
            donors = self.found.matches.join(near, on="spectrum_file", how="semi")
            families = self.found.ions["family"].gather(donors["ion"])
            targets = targets.filter(pl.col("family").is_in(families.implode()))
        usual = self.found.ions["ion_mobility"].gather(matches["ion"])
        return targets.with_columns(
            pl.col("ion_mobility") * ((matches["ion_mobility"] / usual).median() or 1.0),
            minutes=pl.Series(rough.expected(targets["family"].to_numpy()), nan_to_null=True),
        ).drop_nulls("minutes")

    def _transfers(
        self,
        runs: Mapping[str, tuple[pl.DataFrame, pl.DataFrame | None]],
        own: pl.DataFrame,
        fdr: float,
        notes: Notes,
    ) -> list[pl.DataFrame]:
        lag = (pl.col("apex") - pl.col("apex").mean().over("spectrum_file", "ion")).alias("lag")
        pairs = own.filter(pl.len().over("spectrum_file", "ion") > 1).select("code", lag)
        lags = dict(pairs.group_by("code").median().iter_rows())
        minutes = pl.col("apex") - pl.col("code").replace_strict(lags, default=0.0)
        alignment, parts = align(own.with_columns(minutes=minutes), len(self.found.ions)), []
        for name, (peaks, candidates) in runs.items():
            if candidates is None or name not in alignment:
                notes.warn(
                    f"{name} shares too few ions with the other runs to be aligned, so it gets no transfers."
                )
                continue
            scored = scored_transfers(peaks, candidates, alignment[name], lags)
            accepted = scored.filter(pl.col("q_value") <= fdr)
            notes.count("transfers accepted", len(accepted))
            notes.count("transfers above their FDR", len(scored) - len(accepted))
            if len(accepted) < len(scored) / 2:
                notes.remark(
                    f"{name}: {len(accepted):,} of {len(scored):,} transfers pass a transfer_fdr of {fdr:g}."
                )
            parts.append(
                accepted.select(
                    *KEPT,
                    spectrum_file=pl.lit(name),
                    source=pl.lit("transferred"),
                    transfer_q_value="q_value",
                )
            )
        return parts


def _best(peaks: pl.DataFrame, merit: pl.Expr, of: str | list[str]) -> pl.DataFrame:
    return peaks.sort(merit, descending=True, maintain_order=True).unique(
        of, keep="first", maintain_order=True
    )

"""Cross-correlation scores as Kojak defines them, and those of random peptides."""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import PROTON
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, Record, int64, kernel, prefetch, uint64
from annika.scoring.features import placement_of
from annika.scoring.ions import NO_SITE, SERIES_OFFSETS, Placement, Scorer, place
from annika.scoring.linkable import LinkRules, ends_at
from annika.scoring.matches import NO_PEPTIDE
from annika.spectra.deisotope import RawPeaks

SCALE = 0.005
WINDOWS, WINDOW_HEIGHT = 10, 50.0
NOISE_SHARE = 0.05  # of the highest square root of intensity
BACKGROUND_REACH = 75  # bins on each side
PRECURSOR_MARGIN = 50.0
MAX_FRAGMENT_CHARGE = 3
DRAWS_AHEAD = 3  # peptides that are scored while one is fetched
_PAD = BACKGROUND_REACH + 2

# Random peptides for one peptide of a match: members[start:stop], with the rest of the precursor on a site.
NULL_JOB = np.dtype([("query", "i8"), ("start", "i8"), ("stop", "i8"), ("skip", "i8"), ("linked", "?")])


class Correlator(NamedTuple):
    raw: RawPeaks  # one scan for each query
    bins_per_mz: float
    bin_offset: float
    # Scratch space. The first two are all zero between spectra.
    signal: Array
    table: Array
    peak_bins: Array
    heights: Array
    residues: Array
    ion_bins: Array  # [peptide, ion]


def new_correlator(raw: RawPeaks, bin_size: float, bin_offset: float, max_ions: int) -> Correlator:
    size = int(raw.mz.max(initial=0) / bin_size) + 2 * _PAD + 2
    peaks = int((raw.stops - raw.starts).max(initial=0))
    return Correlator(
        raw,
        1 / bin_size,
        bin_offset,
        np.zeros(size, np.float32),
        np.zeros(size, np.int8),
        np.empty(peaks, np.int64),
        np.empty(peaks + WINDOWS),
        np.empty(max_ions),
        np.empty((2, max_ions), np.uint32),
    )


@kernel
def _load(correlator: Correlator, scan: int, precursor: Record) -> int:
    """Turn a scan into the table whose sum at a peptide's bins is its score. Returns the peaks used."""
    raw, bins, heights, count, highest = correlator.raw, correlator.peak_bins, correlator.heights, 0, 0.0
    for peak in range(raw.starts[scan], raw.stops[scan]):
        if raw.mz[peak] < precursor.mass + PRECURSOR_MARGIN:
            index = int(raw.mz[peak] * correlator.bins_per_mz + correlator.bin_offset) + _PAD
            if count == 0 or bins[count - 1] != index:
                bins[count], heights[count], count = index, 0.0, count + 1
            heights[count - 1] = max(heights[count - 1], np.sqrt(raw.intensity[peak]))
            highest = max(highest, heights[count - 1])
    tops, width = heights[-WINDOWS:], (bins[count - 1] - _PAD) // WINDOWS + 1 if count else 1
    for window in range(WINDOWS):
        tops[window] = 0.0
    for peak in range(count):
        tops[(bins[peak] - _PAD) // width] = max(tops[(bins[peak] - _PAD) // width], heights[peak])
    for peak in range(count):
        if heights[peak] > NOISE_SHARE * highest:
            _add_peak(
                correlator.signal,
                bins[peak],
                WINDOW_HEIGHT * heights[peak] / tops[(bins[peak] - _PAD) // width],
            )
    done = 0
    for peak in range(count):
        for index in range(max(bins[peak] - _PAD, done), bins[peak] + _PAD):
            correlator.table[index] = max(min(np.rint(correlator.signal[index]), 127), -128)
            correlator.signal[index] = 0
        done = bins[peak] + _PAD
    return count


@kernel
def _add_peak(signal: Array, centre: int, height: float) -> None:
    """A peak less its share of the mean background, and half of that again in each neighbouring bin."""
    background = height / (2 * BACKGROUND_REACH)
    for shift in range(-1, 2):
        weight = 0.5 if shift else 1.0
        around = signal[centre + shift - BACKGROUND_REACH : centre + shift + BACKGROUND_REACH + 1]
        for index in range(len(around)):
            around[index] -= weight * background
        signal[centre + shift] += weight * (height + background)


@kernel
def _unload(correlator: Correlator, count: int) -> None:
    for centre in correlator.peak_bins[:count]:
        for index in range(centre - _PAD, centre + _PAD):
            correlator.table[index] = 0


@kernel
def _spell(peptides: Peptides, index: int, residues: Array) -> None:
    peptide = peptides.table[index]
    for position in range(int64(peptide.length)):
        residues[position] = peptides.code_mass[peptides.codes[peptide.start + position]]
    residues[0] += peptides.code_mass[peptide.n_term]
    residues[peptide.length - 1] += peptides.code_mass[peptide.c_term]


@kernel
def _accumulate(residues: Array) -> None:
    for position in range(1, len(residues)):
        residues[position] += residues[position - 1]


@kernel
def _ladder(correlator: Correlator, scorer: Scorer, precursor: Record, at: Placement, out: Array) -> int:
    """Write the bins of the ions whose prefixes are in `correlator.residues`, and return their number.

    An ion that does not form or lies beyond the table gets a bin at the table's edge, which is empty.
    """
    mass, cuts = scorer.peptides.mass[at.peptide], int64(scorer.peptides.table[at.peptide].length) - 1
    charges, count = max(min(precursor.charge - 1, MAX_FRAGMENT_CHARGE), 1), 0
    stubs = len(scorer.stubs) * (at.first == at.last != NO_SITE)
    zero, edge = PROTON * correlator.bins_per_mz + correlator.bin_offset + _PAD, len(correlator.table) - 1.0
    for series in range(len(SERIES_OFFSETS)):
        sign, base = 1 - 2 * (series & 1), SERIES_OFFSETS[series] + mass * (series & 1)
        # Each charge, then each stub at 1+.
        for form in range((charges + stubs) * (precursor.series >> (series >> 1) & 1)):
            scale = correlator.bins_per_mz / (form + 1 if form < charges else 1)
            shift = at.shift if form < charges else scorer.stubs[form - charges]
            for cut in range(cuts):
                linked = (at.first != NO_SITE) & ((cut < at.last) if series & 1 else (cut >= at.first))
                forms = ((cut < at.first) | (cut >= at.last)) & (linked | (form < charges))
                ion = base + sign * correlator.residues[uint64(cut)] + (shift if linked else 0.0)
                out[uint64(count + cut)] = min(max(ion * scale + zero, 0.0), edge) if forms else 0.0
            count += cuts
    return count


@kernel
def correlate(correlator: Correlator, scorer: Scorer, bridge: float, matches: Array, out: Array) -> None:
    """Fill `out[match, side]` with Xcorr. A bin that both peptides match is split between them."""
    bins = correlator.ion_bins
    for row in range(len(matches)):
        match, counts = matches[row], (0, 0)
        precursor = scorer.spectra.queries[match.query]
        loaded = _load(correlator, match.query, precursor)
        for side in range(1 + (match.b != NO_PEPTIDE)):
            at = placement_of(scorer, bridge, match, side)
            _spell(scorer.peptides, at.peptide, correlator.residues)
            _accumulate(correlator.residues[: scorer.peptides.table[at.peptide].length])
            count = _ladder(correlator, scorer, precursor, at, bins[side])
            counts = (counts[0], count) if side else (count, 0)
        for side in range(2):
            total = 0.0
            for index in bins[side, : counts[side]]:
                shared = False
                for other in bins[1 - side, : counts[1 - side] * (correlator.table[index] != 0)]:
                    shared |= other == index
                total += correlator.table[index] / (1 + shared)
            out[row, side] = max(SCALE * total, 0.0)
        _unload(correlator, loaded)


@kernel
def _drawn(job: Record, draw: int, depth: int) -> int:
    size, draw = job.stop - job.start, min(draw, depth - 1)
    return int64(job.start + (draw * size // depth if size >= depth else draw % size))


@kernel
def null_scores(
    correlator: Correlator, scorer: Scorer, rules: LinkRules, members: Array, jobs: Array, out: Array
) -> None:
    """Fill each row of `out` with the Xcorr of peptides taken evenly from its job's range.

    A range that is too small is gone through again with the residues shuffled, and so is the job's own
    sequence.
    """
    peptides, bins, depth = scorer.peptides, correlator.ion_bins[0], out.shape[1]
    for row in range(len(jobs)):
        job = jobs[row]
        precursor, size = scorer.spectra.queries[job.query], job.stop - job.start
        loaded = _load(correlator, job.query, precursor)
        for draw in range(depth):
            # Each is far from the one before, and takes three steps through memory to reach.
            prefetch(members, _drawn(job, draw + 3 * DRAWS_AHEAD, depth))
            later = members[_drawn(job, draw + 2 * DRAWS_AHEAD, depth)]
            prefetch(peptides.table, later)
            prefetch(peptides.mass, later)
            prefetch(peptides.codes, peptides.table[members[_drawn(job, draw + DRAWS_AHEAD, depth)]].start)
            index = members[_drawn(job, draw, depth)]
            peptide, best = peptides.table[index], 0
            _spell(peptides, index, correlator.residues)
            if draw >= size or peptide.sequence == job.skip:
                _shuffle(correlator.residues[: peptide.length - 1], draw)
            _accumulate(correlator.residues[: peptide.length])
            for site in range(int64(peptide.length) if job.linked else 1):
                at = place(index, NO_SITE, NO_SITE, 0.0)
                if job.linked:
                    if not ends_at(rules, peptides, peptide, site):
                        continue
                    at = place(index, site, site, precursor.mass - peptides.mass[index])
                total = 0
                for ion in range(_ladder(correlator, scorer, precursor, at, bins)):
                    total += correlator.table[bins[ion]]
                best = max(best, total)
            out[row, draw] = SCALE * best
        _unload(correlator, loaded)


@kernel
def _shuffle(values: Array, seed: int) -> None:
    state = seed * 2654435761 + 1
    for last in range(len(values) - 1, 0, -1):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        other = (state >> 8) % (last + 1)
        values[last], values[other] = values[other], values[last]

"""Each kernel against a slow, obvious version, on seeded random input."""

from collections import Counter
from itertools import product
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.linkers import preset
from annika.chemistry.masses import WATER, residue_mass
from annika.chemistry.tolerance import Tolerance
from annika.detection.routing import cleavage_of, detect
from annika.model import MODEL
from annika.notes import Notes
from annika.proteins.building import Digestion
from annika.proteins.database import Database
from annika.proteins.digest import Limits
from annika.proteins.fasta import Protein
from annika.runtime.storage import Storage
from annika.scoring import fragment_index, ions, odds, shortlist, unknown_partner
from annika.scoring.binomial import binomial_score, log10_binomial_tail
from annika.scoring.matches import CROSSLINK, MATCH
from annika.scoring.queries import PrecursorModel, ms2_queries, raw_peaks
from annika.scoring.screen import Screening, screen
from annika.scoring.xcorr import correlate, new_correlator
from annika.search.e_values import expectation
from annika.search.engine import Engine
from annika.search.space import link_space
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.deisotope import deisotope, rank_peaks
from annika.spectra.scan import Scan
from tests.ideal_spectra import (
    ALKENE,
    DSSO,
    PROTON,
    SULFENIC,
    THIOL,
    Spectrum,
    crosslink,
    ladder,
    weight,
)

STUBS = (ALKENE, THIOL, SULFENIC)


def batch_of(spectra):
    groups = []
    for index, spectrum in enumerate(spectra):
        mz = np.array(sorted(spectrum.peaks))
        heights = np.array([spectrum.peaks[value] for value in mz], np.float32)
        scan = Scan(index, "", 2, mz, heights, np.zeros(len(mz), np.int8), activation="HCD")
        scan.precursor_mz, scan.charges = spectrum.mz, (spectrum.charge,)
        groups.append(PrecursorGroup([scan], []))
    return SpectrumBatch.from_groups("", groups)


@pytest.fixture(params=range(3))
def case(request):
    """Random proteins, and noisy spectra with half of the ions of random pairs of their peptides."""
    random = Random(request.param)
    proteins = [Protein(str(n), "", "".join(random.choices("ADEFGHKKLNPQRSTVWY", k=150))) for n in range(20)]
    database = Database(proteins, Digestion([Enzyme("trypsin")], Limits(2, 5, 25)), Notes())
    sequences = [database.entry(index).peptide.sequence for index in range(len(database.peptides.mass))]
    linkable = [index for index, sequence in enumerate(sequences) if "K" in sequence[:-1]]
    pairs, spectra = [], []
    for seed in range(12):
        pairs.append([(index, sequences[index].index("K")) for index in random.sample(linkable, 2)])
        spectrum = crosslink(*((sequences[index], site + 1) for index, site in pairs[-1]))
        spectrum.peaks = {
            mz * (1 + random.gauss(0, 4e-6)): height
            for mz, height in spectrum.peaks.items()
            if random.random() < 0.5
        }
        spectra.append(spectrum.noise(100, seed, height=150))
    queries = ms2_queries(batch_of(spectra), PrecursorModel(Tolerance(ppm=10), 2), Tolerance(ppm=20))
    engine = Engine(queries.spectra, link_space(database, preset("DSSO")))
    entries = [queries.spectra.entries[query["start"] : query["stop"]] for query in queries.spectra.queries]
    return SimpleNamespace(**locals())


def placements(case):
    for query, pair in enumerate(case.pairs):
        for (index, site), (other, _) in (pair, pair[::-1]):
            yield query, index, site, DSSO + weight(case.sequences[other])


def test_matched_peaks(case):
    scorer = case.engine.scorer
    for query, index, site, shift in placements(case):
        sequence, entries = case.sequences[index], case.entries[query]
        expected = np.array(
            ladder(sequence, site + 1, [shift, *STUBS])[site > 0 :]
        )  # a plain b1 does not form
        near = np.abs(entries["mass"][:, None] - expected) <= entries["tolerance"][:, None]
        count = ions.match_ions(scorer, query, ions.Placement(index, site, site, shift))[1]
        found = scorer.spectra.entries["peak"][scorer.hits["entry"][:count]]
        assert sorted(found) == sorted(set(entries["peak"][near.any(axis=1)]))


@pytest.mark.parametrize(
    ("loss", "name"), [(18.010565, "neutral loss"), (17.026549, "neutral loss"), (27.994915, "a ion")]
)
def test_a_peak_that_a_higher_one_accounts_for_has_lower_odds(loss, name):
    def odds_at_700(other, height, stated="20 ppm"):
        tolerance = Tolerance.parse(stated)
        batch = batch_of([Spectrum(2000).add([700]).add([other], height)])
        return ms2_queries(batch, PrecursorModel(tolerance, 0), tolerance).spectra.entries[0]["odds"]

    assert odds_at_700(700 + loss, 500) == pytest.approx(MODEL["scoring"][name] * odds_at_700(715.5, 500))
    assert odds_at_700(700 + loss, 50) == odds_at_700(715.5, 50)
    assert odds_at_700(700 + loss, 500, "0.3 Da") == odds_at_700(715.5, 500, "0.3 Da")


def test_evidence_of_a_plain_peptide(case):
    for query, index, _, _ in placements(case):
        sequence, entries = case.sequences[index], case.entries[query]
        likelihoods, used = np.ones(3), set()
        for number, ion in list(enumerate(ladder(sequence)))[1:]:
            is_y, cut, best = number % 2, number // 2 + 1, 0.0
            for entry in entries[np.abs(entries["mass"] - ion) <= entries["tolerance"]]:
                error = (entry["mass"] - ion) / entry["tolerance"]
                own = entry["odds"] * odds.closeness(error, odds.FRAGMENT_ERROR)
                best = max(best, 1.0 if entry["peak"] in used else own)
                used.add(entry["peak"])
            rate = ions.RATES[0, is_y] * min(
                1, ions.FULL_RATE_LENGTH / (len(sequence) - cut if is_y else cut)
            )
            for bond in (f"after {sequence[cut - 1]}", f"before {sequence[cut]}"):
                rate *= MODEL["scoring"].get(bond, 1)
            likelihoods *= 1 + np.array([ions.POOR, ions.FAIR, ions.GOOD]) * min(rate, ions.MAX_RATE) * (
                best - 1
            )
        found = ions.match_ions(case.engine.scorer, query, ions.Placement(index, -1, -1, 0.0))[0]
        assert found == pytest.approx(np.log(likelihoods.mean()), abs=0.05)


@pytest.mark.parametrize(
    ("matched", "trials", "chance"), [(1, 10, 0.01), (30, 200, 0.002), (5, 500, 0.3), (9, 9, 0.5)]
)
def test_binomial_tail(matched, trials, chance):
    expected = np.log10(binom.sf(matched - 1, trials, chance))
    assert log10_binomial_tail(matched, trials, chance) == pytest.approx(expected, abs=1e-9)


def test_binomial_score(case):
    scorer = case.engine.scorer
    for query, index, site, shift in placements(case):
        _, count, covered = ions.match_ions(scorer, query, ions.Placement(index, site, site, shift))
        entries, hits = case.entries[query], scorer.spectra.entries[scorer.hits["entry"][:count]]
        scores = [0.0]
        for depth in range(hits["depth"].min(initial=11), 11):
            kept, matched = entries[entries["depth"] <= depth], hits[hits["depth"] <= depth]
            tail = binom.sf(len(matched) - 1, len(kept), covered / np.ptp(entries["mass"]))
            scores.append(
                -10 * np.log10(tail * kept["intensity"][~kept["guess"]].sum() / matched["intensity"].sum())
            )
        assert binomial_score(scorer, query, count, covered) == pytest.approx(max(scores), abs=1e-3)


@pytest.mark.parametrize("size", [3, 50, 10_000])
def test_the_index_returns_what_a_full_scan_returns(case, size, monkeypatch):
    monkeypatch.setattr(fragment_index, "BLOCK_SIZE", 256)
    peptides, probes, allowed = case.database.peptides, case.engine.probes, case.engine.space.linkable
    random = np.random.default_rng(size)
    ranges = np.sort(random.integers(0, len(peptides.mass), (len(case.pairs), 2)))
    index = fragment_index.build_index(peptides, allowed, probes.bins_per_dalton, Storage())
    from_index = fragment_index.search_index(index, probes, ranges, size)
    from_scan = shortlist.scan_ranges(
        peptides, allowed, probes, ranges[:, None], np.arange(len(ranges)), size
    )
    assert len(index) > 3
    for query, (start, stop) in enumerate(ranges):
        weights = Counter()
        for first, last, weight_ in probes.table[query, : probes.counts[query]].tolist():
            weights.update(dict.fromkeys(range(first, last + 1), weight_))
        scores = {
            peptide: int(allowed[peptide])
            + sum(weights[number] for number in short_ion_bins(case.sequences[peptide], probes))
            for peptide in range(start, stop)
            if allowed[peptide]
        }
        expected = sorted(scores, key=lambda peptide: (-scores[peptide], peptide))[:size]
        assert [peptide for peptide in from_scan[query] if peptide >= 0] == expected
        assert [peptide for peptide in from_index[query] if peptide >= 0] == expected


def short_ion_bins(sequence, probes):
    residues = np.array([residue_mass(residue) for residue in sequence])
    lengths = slice(shortlist.MIN_ION_LENGTH - 1, shortlist.MAX_ION_LENGTH)
    masses = np.append(np.cumsum(residues[:-1])[lengths], np.cumsum([WATER, *residues[:0:-1]])[1:][lengths])
    return (masses[masses < shortlist.MAX_ION_MASS] * probes.bins_per_dalton).astype(int).tolist()


@pytest.mark.parametrize("is_load_known", [True, False])
def test_the_screen_keeps_the_true_peptide_among_its_first_few(case, is_load_known):
    engine, members = case.engine, case.engine.space.members
    for query, index, _, load in placements(case):
        loads = np.array([load if is_load_known else np.nan])
        screening = Screening(
            members[None].astype(np.int64), np.array([query]), loads, engine.space.linkable, 66.0, 0
        )
        assert len(members) > 300 and index in screen(engine.scorer, engine.pairing, screening, 4)


def test_two_passes_find_the_pair_that_trying_all_pairs_finds(case):
    engine, members = case.engine, case.engine.space.members
    engine.find_pairs(engine.candidates_by_fragments(), 5)
    mass = case.database.peptides.mass
    for query, precursor in enumerate(engine.queries):
        fitting = (
            np.abs(mass[members][:, None] + mass[members] + DSSO - precursor["mass"])
            <= precursor["tolerance"]
        )

        def evidence(index, other, query=query):
            sites = [site for site, residue in enumerate(case.sequences[index]) if residue == "K" or not site]
            tries = (ions.Placement(int(index), site, site, DSSO + mass[other]) for site in sites)
            return max(ions.weigh(engine.scorer, query, at)[0] for at in tries)

        a, b = max(members[np.argwhere(fitting)], key=lambda pair: evidence(*pair) + evidence(*pair[::-1]))
        assert {engine.pairs[query, 0]["a"], engine.pairs[query, 0]["b"]} == {a, b}


@pytest.mark.parametrize("seed", range(5))
def test_the_sum_over_chains_is_the_mean_over_all_sequences(seed):
    random = np.random.default_rng(seed)
    masses, shares, last_shares = np.array([60.0, 75.0, 90.0, 105.0]), *random.dirichlet(np.ones(4), 2)
    cuts = np.zeros(6, unknown_partner.CUT)
    cuts["prefix"] = np.sort(random.choice(np.arange(60, 391, 15), len(cuts), replace=False))
    cuts["gain"], cuts["series"] = random.uniform(1, 50, len(cuts)), range(len(cuts))
    total, likelihood, weights = 450.0, 0.0, 0.0
    for length in range(2, 8):
        for sequence in map(list, product(range(4), repeat=length)):
            if masses[sequence].sum() == total:
                chance = shares[sequence[:-1]].prod() * last_shares[sequence[-1]]
                shown = cuts[np.isin(cuts["prefix"], masses[sequence].cumsum())]
                # These cuts lie before the link site, so each counts only for the sites behind it.
                steps = np.diff(np.r_[0, shown["prefix"], total]) / total
                likelihood += chance * (steps * np.cumprod(np.r_[1, 1 + shown["gain"]])).sum()
                weights += chance
    gaps = unknown_partner.make_gaps(masses, shares, last_shares, 0.03, total)
    assert unknown_partner.sum_chains(gaps, total, cuts) == pytest.approx(likelihood / weights, rel=1e-4)


def test_doublets(case):
    found = detect(case.queries, cleavage_of(preset("DSSO")), indications=100, evidence=100)
    for query, pair in enumerate(case.pairs):
        entries, finds = case.entries[query], found.finds[found.owners == query]

        def seen(mass, entries=entries):
            return [(np.abs(entries["mass"] - mass - stub) <= entries["tolerance"]).any() for stub in STUBS]

        for find in finds:
            assert any(seen(find["partner_mass"])) if find["partner_mass"] else seen(find["mass"])[0]
            assert sum(seen(find["mass"])) >= (1 if find["partner_mass"] else 2)
        masses = [case.database.peptides.mass[index] for index, _ in pair]
        for mass, other in (masses, masses[::-1]):
            if all(seen(mass)[:2]) or (any(seen(mass)) and any(seen(other))):
                assert np.abs(np.append(finds["mass"], finds["partner_mass"]) - mass).min() < 0.06


@pytest.mark.parametrize(("size", "offset"), [(0.01, 0.0), (1.0005, 0.4)])
def test_xcorr(case, size, offset):
    matches = np.zeros(len(case.pairs), MATCH)
    matches["query"], matches["kind"] = range(len(matches)), CROSSLINK
    matches["a"], matches["site_a"], matches["b"], matches["site_b"] = np.reshape(case.pairs, (-1, 4)).T
    found = np.zeros((len(matches), 2))
    correlator = new_correlator(raw_peaks(case.queries.batch, matches["query"]), size, offset, 1000)
    correlate(correlator, case.engine.scorer, DSSO, matches, found)
    sides = {query: [] for query in matches["query"]}
    on_an_edge = set()
    for query, index, site, shift in placements(case):
        whole, plain = (
            ladder(case.sequences[index], site + 1, [shift]),
            ladder(case.sequences[index], site + 1, []),
        )
        stubbed = Counter(ladder(case.sequences[index], site + 1, STUBS)) - Counter(plain)
        mz = np.array([*whole, *np.divide(whole, 2), *stubbed.elements()]) + PROTON
        sides[query].append((mz / size + offset).astype(int))
        # Peptide masses are rounded to 1e-5 Da, which can move an ion over a bin's edge.
        if (np.abs((mz / size + offset + 0.5) % 1 - 0.5) * size < 1e-5).any():
            on_an_edge.add(query)
    assert len(on_an_edge) < len(sides) * 0.75
    for query in sides.keys() - on_an_edge:
        a, b = sides[query]
        table = slow_table(case.spectra[query], size, offset)
        expected = [0.005 * (table[own] / (1 + np.isin(own, other))).sum() for own, other in ((a, b), (b, a))]
        assert found[query] == pytest.approx(np.maximum(expected, 0), abs=0.02)


def slow_table(spectrum, size, offset):
    signal = np.zeros(int(10_000 / size))
    for mz, height in spectrum.peaks.items():
        if mz < spectrum.mass + 50:
            signal[int(mz / size + offset)] = max(signal[int(mz / size + offset)], height**0.5)
    width, noise = signal.nonzero()[0][-1] // 10 + 1, signal <= 0.05 * signal.max()
    for window in signal[: 10 * width].reshape(10, width):
        window *= 50 / (window.max() or 1)
    signal[noise] = 0
    signal -= (np.convolve(signal, np.ones(151), "same") - signal) / 150
    return np.rint(np.convolve(signal, [0.5, 1, 0.5], "same")).clip(-128, 127)


def test_e_values_are_right_for_an_exponential_tail():
    null = np.random.default_rng(0).exponential(0.1, (200, 2000))
    e_values = expectation(null, np.full(200, 1.0), np.full(200, 1000))
    assert np.median(e_values) == pytest.approx(1000 * np.exp(-10), rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_deisotoping_and_ranks(seed):
    random, spectrum, expected = np.random.default_rng(seed), Spectrum(5000, 4), {}
    for mz, charge in zip(range(400, 1200, 20), random.integers(1, 5, 40), strict=True):
        ratio, height = mz * charge / 1800, random.uniform(10, 100)
        spectrum.add([(mz - PROTON) * charge], height, charge, isotopes=(1, ratio, ratio**2 / 2))
        expected[mz] = (charge, height * (1 + ratio + ratio**2 / 2))
    batch = batch_of([spectrum])
    raw, height, charge = raw_peaks(batch, np.array([0])), batch.intensity.copy(), batch.peak_charge.copy()
    deisotope(raw, np.array([4]), batch.mz * 20e-6, height, charge)
    kept = height > 0
    assert np.c_[batch.mz, charge, height][kept] == pytest.approx(
        np.c_[list(expected), list(expected.values())]
    )
    depth, rank = np.zeros((2, len(height)), np.int32)
    rank_peaks(raw, height, depth, rank)
    at_least = height >= height[:, None]
    assert rank[kept].tolist() == at_least.sum(axis=1)[kept].tolist()
    assert (
        depth[kept].tolist()
        == (at_least & (np.abs(batch.mz - batch.mz[:, None]) <= 50)).sum(axis=1)[kept].tolist()
    )

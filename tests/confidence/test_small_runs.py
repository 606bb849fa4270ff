""" "High" in runs with too few decoys to count."""

import numpy as np
import polars as pl
import pytest

from annika.chemistry.linkers import preset
from annika.simulation import Settings, assess, simulate
from annika.simulation.proteome import linked
from tests.ideal_spectra import (
    ALKENE,
    ALPHA,
    BETA,
    DSSO,
    PROTEINS,
    THIOL,
    Spectrum,
    crosslink,
    ladder,
    single,
    weight,
)
from tests.small_runs import search
from tests.spectra import writers

LINKABLE = sorted(
    {
        peptide.sequence
        for protein in PROTEINS.values()
        for peptide, _ in linked(protein, preset("DSSO").sites)
    }
)


def tables(result):
    return [result.csms, result.crosslinks, result.protein_pairs, result.psms]


def high(result):
    return [table.filter(confidence="high").height for table in tables(result)]


def some_pairs(seed, count):
    return [
        [weight(str(each)) for each in pair]
        for pair in np.random.default_rng(seed).choice(LINKABLE, (count, 2))
    ]


@pytest.mark.parametrize("seed", range(3))
def test_noise_at_fitting_precursors_is_never_high(lab, seed):
    masses = [sum(pair) + DSSO for pair in some_pairs(seed, 40)] + [weight(each) for each in LINKABLE]
    spectra = [Spectrum(mass).noise(150, seed=100 * seed + number) for number, mass in enumerate(masses)]
    result = lab.run(spectra)
    assert len(result.psms) > 5
    assert high(result) == [0] * 4


@pytest.mark.parametrize("seed", range(2))
def test_doublets_with_no_backbone_are_high_only_by_decoys_alone(lab, seed):
    spectra = [
        Spectrum(sum(pair) + DSSO).add([mass + stub for mass in pair for stub in (ALKENE, THIOL)])
        for pair in some_pairs(seed, 20)
    ]
    assert high(lab.run(spectra)) == [0] * 4
    by_decoys = lab.run(spectra, validator__use_pep=False, database__decoys=False)
    assert high(by_decoys)[0] > 5
    assert by_decoys.csms["pep"].is_null().all()


def test_a_strong_peptide_does_not_carry_a_partner_that_shows_nothing(lab):
    whole = crosslink()
    one_sided = Spectrum(whole.mass).add(ladder(ALPHA, 5, (ALKENE, THIOL))).noise(60)
    assert lab.run(whole).csms["pep"].item() < 0.001
    lone = lab.run(one_sided).csms
    assert lone["peptide_b"].item() == BETA
    assert lone["pep"].item() > 0.05


def test_a_peptide_linked_to_itself_on_one_ion_is_not_high(lab):
    spectrum = (
        Spectrum(2 * weight(BETA) + DSSO).add([weight(BETA[-4:])]).add([weight(BETA) + ALKENE]).noise(20)
    )
    result = lab.run(spectrum)
    assert result.csms.select("peptide_a", "peptide_b").rows() == [(BETA, BETA)]
    assert high(result) == [0] * 4


def test_a_good_match_is_high_with_no_decoys_to_learn_from(lab):
    result = lab.run([crosslink(), single("SPLQEDVHYAR")], database__decoys=False)
    assert high(result) == [1] * 4


@pytest.fixture(scope="module")
def small_runs(tmp_path_factory):
    runs = [
        simulate(Settings(spectra=200, proteins=5, seed=seed), tmp_path_factory.mktemp("small"))
        for seed in range(201, 205)
    ]
    return [(run, search("dsso_ms2", run.spectra, run.fasta)) for run in runs]


def test_small_runs_keep_their_links_and_their_error(small_runs):
    counts = pl.concat(assess(run.truth, crosslinks=result.crosslinks) for run, result in small_runs)
    true, false, present = counts.filter(link_type="all").select("true", "false", "present").sum().row(0)
    assert true > 0.7 * present
    assert false <= 3


def test_a_q_value_is_never_below_the_mean_pep_of_what_it_accepts(small_runs):
    for _, result in small_runs:
        for table, kind in zip(tables(result), ["link_type"] * 3 + ["kind"], strict=True):
            for part in table.partition_by(kind):
                for limit in part["q_value"].unique():
                    assert part.filter(pl.col("q_value") <= limit)["pep"].mean() <= limit + 1e-12


def copies(header_of):
    """One scan written for three candidate precursors, a wrong charge, and then a second scan of the pair."""
    spectrum = crosslink()
    peaks = "\n".join(f"{mz:.6f} {height}" for mz, height in sorted(spectrum.peaks.items()))
    stated = [(7, spectrum.mz + step * 1.003355 / 3, 3) for step in (1, 0, 2)] + [
        (7, spectrum.mz, 4),
        (9, spectrum.mz, 3),
    ]
    return "".join(
        writers.ions(f"{header_of(scan)}\nPEPMASS={mz:.6f}\nCHARGE={charge}+", peaks)
        for scan, mz, charge in stated
    )


@pytest.mark.parametrize(
    "header_of",
    [
        lambda scan: f"SCANS={scan}\nRTINSECONDS={scan}",
        lambda scan: f"SCANS={scan}",
        lambda scan: f"TITLE=no number {'I' * scan}\nRTINSECONDS={scan}",
    ],
    ids=["scan and time", "scan", "title and time"],
)
@pytest.mark.parametrize("workflow", ["dsso_ms2", "dsso_ms2_classic"])
def test_a_scan_that_was_written_several_times_counts_once(lab, header_of, workflow):
    result = lab.run(copies(header_of), workflow)
    assert result.csms.select("spectrum_index", "isotope_offset").rows() == [(1, 0), (4, 0)]
    assert result.crosslinks["csm_count"].to_list() == [2]
    assert result.record["nodes"]["validator"]["counts"]["copies of a scan set aside"] >= 2


def test_scans_of_several_runs_may_share_a_number(lab):
    times = iter(range(100, 600, 100))
    assert lab.run(copies(lambda scan: f"SCANS=7\nRTINSECONDS={next(times)}")).crosslinks["csm_count"][0] == 4

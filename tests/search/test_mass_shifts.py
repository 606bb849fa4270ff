"""Mass shifts that the settings lack: finding, naming and searching them."""

from random import Random

import polars as pl
import pytest

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.linkers import preset
from annika.chemistry.modifications import Modification
from annika.proteins.building import Digestion
from annika.proteins.digest import Limits, decoy_of
from annika.search.variants.discovery import discover, searched_shifts, wrong_settings
from annika.search.variants.evidence import EVIDENCE_SCHEMA
from tests.benchmarks import real_sets
from tests.benchmarks.common import DATABASES
from tests.ideal_spectra import ALPHA, BETA, DSS, DSSO, PROTEINS, STEP, WATER, crosslink, single
from tests.nodes.searches.test_lab_chemistry import A, B, Side, high, pair
from tests.small_runs import search

METHYL, DEAMIDATION, CARBAMIDOMETHYL, GLYCAN = 14.01565, 0.984016, 57.021464, 1216.422863
OTHERS = [Side("TTYLDKWNEFAGR", 6), Side("FFGETKSDYAVK", 6), Side("SDYAVKQLNWR", 6)]
DIGESTION = Digestion(
    [Enzyme("trypsin")],
    Limits(3, 5, 40),
    [Modification.parse("Carbamidomethyl (C)")],
    [Modification.parse("Oxidation (M)")],
)


def shifts_of(result):
    return pl.read_csv(result.out / "mass_shifts.csv").select(
        "mass", "name", "residues", "spectra", "searched"
    )


def modified_pairs(result):
    return [set(row) for row in high(result, "modified_a", "modified_b")]


@pytest.mark.parametrize(("workflow", "linker"), [("dsso_ms2", ()), ("dss", (DSS, ()))])
def test_a_shift_that_nothing_names_is_placed_and_searched(lab, workflow, linker):
    shifted = Side(ALPHA, 5, {8: 83.1234})
    result = lab.run([pair(shifted, other, *linker) for other in (B, *OTHERS)], workflow)
    assert shifts_of(result).rows() == [(pytest.approx(83.1234, abs=2e-4), None, "W", 4, True)]
    assert modified_pairs(result) == [{"AVDFKTEW[+83.1234]GYSR", each.sequence} for each in (B, *OTHERS)]


def test_a_common_modification_needs_one_clear_spectrum_and_can_be_switched_off(lab):
    spectra = [pair(Side(ALPHA, 5, {7: METHYL}), B), pair(A, OTHERS[1])]
    result = lab.run(spectra)
    assert shifts_of(result).rows() == [(METHYL, "Methyl", "E;D", 1, True)]
    assert modified_pairs(result)[0] == {"AVDFKTE[Methyl]WGYSR", BETA}
    assert any("Methyl (E;D)" in text for text in result.record["nodes"]["search"]["remarks"])
    off = lab.run(spectra, search__unexpected_modifications="off")
    assert high(off, "scan") == [(2,)]
    assert not (off.out / "mass_shifts.csv").exists()


def test_each_peptide_of_a_pair_may_carry_a_shift(lab):
    a, b = Side(ALPHA, 5, {7: METHYL}), Side(BETA, 5, {8: METHYL})
    result = lab.run([pair(a, B), pair(a, b)])
    assert modified_pairs(result)[1] == {"AVDFKTE[Methyl]WGYSR", "GLNQKAHE[Methyl]DR"}


def test_decoys_show_and_take_shifts_as_targets_do(lab):
    proteins = {name: decoy_of(sequence, DIGESTION.enzymes) for name, sequence in PROTEINS.items()}
    result = lab.run(pair(Side(ALPHA, 5, {7: METHYL}), B), proteins=proteins)
    best = result.results.csms
    assert best.select("modified_a", "decoy_a", "decoy_b").rows() == [("AVDFKTE[Methyl]WGYSR", True, True)]


def test_deamidation_is_no_isotope_error_nor_the_reverse(lab):
    too_heavy, too_light = pair(A, B), pair(A, B)
    too_heavy.mass += STEP
    too_light.mass -= STEP
    result = lab.run([pair(A, Side(BETA, 5, {3: DEAMIDATION})), too_heavy, too_light])
    assert high(result, "modified_b", "isotope_offset") == [
        ("GLN[Deamidated]QKAHEDR", 0),
        (BETA, 1),
        (BETA, -1),
    ]
    assert high(lab.run(too_light, max_precursor_offset=0), "scan") == []


def test_a_glycan_may_be_missing_from_the_fragments(lab):
    lost = crosslink()
    lost.mass += GLYCAN
    kept = pair(A, Side(BETA, 5, {3: GLYCAN}))
    result = lab.run([lost, kept], database__variable_modifications=["Hex(5)HexNAc(2) (N)"])
    assert modified_pairs(result) == [{ALPHA, "GLN[Hex(5)HexNAc(2)]QKAHEDR"}] * 2
    assert high(result, "calculated_mass") == [(pytest.approx(lost.mass, abs=1e-4),)] * 2


def test_a_wrong_alkylation_is_named_and_its_links_are_found(lab):
    cysteines = ["ACDFKTEWGYR", "GLCQKAHEDR", "TTYLCKWNEFR", "FFGETKSCYAR", "SDCAVKQLNWR", "VCHKYCDLNPR"]
    sides = [
        Side(each, each.index("K") + 1, {at: CARBAMIDOMETHYL for at, r in enumerate(each, 1) if r == "C"})
        for each in cysteines
    ]
    result = lab.run(
        [*(pair(side, A) for side in sides), pair(*sides[:2])],
        proteins=PROTEINS | {"THREE": f"MAGR{''.join(cysteines)}"},
        database__fixed_modifications=["Methylthio (C)"],
    )
    assert any(
        "Set database.fixed_modifications to [Carbamidomethyl (C)]" in text for text in result.warnings
    )
    spelled = [each.replace("C", "C[Carbamidomethyl]") for each in cysteines]
    assert modified_pairs(result) == [*({each, ALPHA} for each in spelled), set(spelled[:2])]


def test_another_linker_is_listed_and_not_searched_as_a_shift(lab):
    result = lab.run([pair(A, other, DSSO, ()) for other in (B, *OTHERS)], "dss")
    assert shifts_of(result).rows() == [(pytest.approx(DSSO - DSS, abs=1e-3), None, "linker", 4, False)]
    assert high(result, "scan") == []


def test_the_true_linkers_mono_link_does_not_make_up_a_wrong_linkers_mass(lab):
    """EDC takes water away, and with hydrolysed DSS on a lysine it weighs what DSS does."""
    sides = (A, B, *OTHERS)
    spectra = [single(each.sequence, each.site, DSS + WATER) for each in sides]
    result = lab.run([*spectra, *(pair(A, other, DSS, ()) for other in sides[1:])], "dss", linker="EDC")
    assert shifts_of(result).select("mass", "searched").rows() == [(pytest.approx(DSS + WATER), False)]
    assert high(result, "scan") == []


def test_a_peptide_that_is_cut_elsewhere_is_no_modification(lab):
    result = lab.run([pair(Side(ALPHA[1:], 4), other) for other in (B, *OTHERS)])
    assert shifts_of(result).is_empty()


def made_up(shifts, unshifted=200, error=0.0):
    """Evidence in which each molecule has one spectrum, and each shift a single reading."""
    random = Random(0)
    rows = [
        (
            "run",
            number,
            "".join(random.choices("ACDEFGHLMNPSTVWY", k=12)),
            True,
            mass,
            0.02,
            site,
            1.0,
            None if mass else error,
        )
        for number, (mass, site) in enumerate([*shifts, *[(None, None)] * unshifted])
    ]
    return pl.DataFrame(rows, EVIDENCE_SCHEMA, orient="row")


def test_random_shifts_are_not_listed_and_rare_ones_cost_more():
    random = Random(1)
    noise = [(random.randrange(-200, 400) * 1.0005 + random.gauss(0, 0.05), "A") for _ in range(400)]
    assert discover(made_up(noise), DIGESTION, [preset("DSS")]).is_empty()
    evidence = made_up([*noise, *[(83.1234, "W")] * 8, *[(27.9949, "S")] * 40])
    table = discover(evidence, DIGESTION, [preset("DSS")])
    assert table.select("name", "residues", "spectra").rows() == [("Formyl", "S;T", 40), (None, "W", 8)]
    common, rare = searched_shifts(table)
    assert 0 < common.cost < rare.cost
    assert discover(evidence.reverse(), DIGESTION, [preset("DSS")]).equals(table)


def test_an_error_that_all_precursors_share_is_taken_off_the_shifts():
    table = discover(made_up([(83.1234 + 0.006, "W")] * 8, error=0.3), DIGESTION, [])
    assert table["mass"].to_list() == [pytest.approx(83.1234)]


def test_a_shift_as_rare_as_near_misses_is_listed_and_not_searched():
    table = discover(made_up([(83.1234, "W")] * 4, unshifted=3000), DIGESTION, [])
    assert table.select("spectra", "searched").rows() == [(4, False)]


def test_what_the_settings_cover_is_not_listed():
    shifts = [(15.9949, "M"), (156.0786, "K"), (4 * STEP, "labile"), (STEP, "F"), (15.9949, "W")]
    table = discover(made_up(shifts * 10), DIGESTION, [preset("DSS")])
    assert table.select("name", "residues").rows() == [("Oxidation", "W")]


@pytest.mark.parametrize(
    ("shift", "advice"),
    [
        ((-CARBAMIDOMETHYL, "C"), "[]"),
        ((14.01565, "C"), "[Propionamide (C)]"),
        ((CARBAMIDOMETHYL, "N-term"), "[Carbamidomethyl (C), Carbamidomethyl (N-term)]"),
    ],
)
def test_the_warning_gives_the_fixed_modifications_to_set(shift, advice):
    [warning] = wrong_settings(discover(made_up([shift] * 30, 2), DIGESTION, []), DIGESTION)
    assert warning.endswith(f"Set database.fixed_modifications to {advice}.")
    assert wrong_settings(discover(made_up([shift] * 30, 300), DIGESTION, []), DIGESTION) == []


def test_real_methyl_esters_are_found_from_a_few_spectra(data):
    found = 0
    for name, key in (("ecoli_dsso", "scan"), ("ecoli_dsso_b", "spectrum_index")):
        csms = search("dsso_ms2", data / name / "spectra.mzML", [DATABASES["ecoli"]]).csms
        found += real_sets._recall(
            real_sets._confident(csms), real_sets._table(f"{name}/reference.tsv"), key
        ).found
    assert found >= 16

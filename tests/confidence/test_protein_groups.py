"""Links are counted by protein group, and a variant needs evidence of its own."""

from random import Random

import polars as pl
import pytest

from annika.confidence.placement import UNPROVEN_VARIANT
from annika.proteins.digest import decoy_of
from annika.proteins.fasta import Protein
from annika.simulation import Settings, simulate
from tests.confidence.made_up_matches import csms_of, psms_of, validated
from tests.ideal_spectra import ALPHA, BETA, PROTEINS, crosslink, single
from tests.small_runs import search

SHARED = ["MSTEFNQGHVR", "TTYLDEWNEFAGR", "SPLQEDVHYAR"]


def groups(results):
    return results.protein_groups.select("group", "proteins").rows()


def test_one_residue_pair_is_one_row_whichever_peptides_show_it():
    # The short peptide is also in the paralogue, which is present and even has more evidence.
    csms = csms_of(peptide_a=["AKRGGR", "AKR"], proteins_a=["A", "P;A"], protein_link_a=["73", "83;73"])
    results = validated(csms, psms_of(peptide=SHARED, proteins=["P"] * 3))
    assert results.crosslinks.select("group_a", "protein_link_a", "csm_count").rows() == [("A", "73", 2)]
    assert results.csms.select("proteins_a", "protein_link_a").rows() == [("A", "73"), ("A;P", "73;83")]
    assert results.protein_pairs.select("group_a", "group_b").rows() == [("A", "B")]
    counts = results.protein_groups.select("group", "own_peptides", "shared_peptides").sort("group")
    assert counts.rows() == [("A", 1, 1), ("B", 1, 0), ("P", 3, 1)]


@pytest.mark.parametrize("order", ["X;X-2;X-10", "X-10;X-2;X", "X-2;X;X-10"])
def test_the_leading_protein_does_not_depend_on_the_order(order):
    places = ";".join({"X": "5", "X-2": "15", "X-10": "25"}[name] for name in order.split(";"))
    links = validated(csms_of(proteins_a=[order], protein_link_a=places)).crosslinks
    assert links.select("group_a", "proteins_a", "protein_link_a").rows() == [("X", "X;X-2;X-10", "5;15;25")]


def test_a_protein_that_two_others_explain_is_no_group():
    # WIDE explains most and is chosen first, but then has nothing of its own.
    lists = ["A;WIDE", "A;WIDE", "B;WIDE", "B;WIDE", "A", "B"]
    psms = psms_of(peptide=[letter * 6 for letter in "CDEFGH"], proteins=lists)
    assert groups(validated(csms_of(log_odds=[-9.0]), psms)) == [("A", "A;WIDE"), ("B", "B;WIDE")]


def test_a_link_that_one_protein_explains_is_intra():
    csms = csms_of(proteins_a=["A;P"], protein_link_a="2;2", proteins_b="P", protein_link_b="30")
    links = validated(csms, psms_of(peptide=SHARED, proteins=["A"] * 3)).crosslinks
    assert links.select("group_a", "group_b", "link_type").rows() == [("P", "P", "intra")]


def test_a_decoy_is_counted_under_its_targets_group():
    csms = csms_of(proteins_a=["A;Z"], protein_link_a="9;4", decoy_a=True, log_odds=-3.0)
    links = validated(csms, psms_of(peptide=SHARED, proteins=["Z"] * 3)).crosslinks
    assert links.select("group_a", "protein_link_a").rows() == [("Z", "4;9")]


@pytest.mark.parametrize(("own", "is_reported"), [("AVNFKTEWGYSR", False), ("AVGGKHHWGYSR", True)])
def test_a_variant_needs_more_than_one_changed_residue(own, is_reported):
    rest = "".join(SHARED)
    proteins = [Protein("A", "A", ALPHA + rest), Protein("V", "V", own + rest), Protein("B", "B", BETA)]
    csms = csms_of(peptide_a=[ALPHA, ALPHA, own], proteins_a=["A", "A", "V"])
    results = validated(csms, psms_of(peptide=SHARED, proteins=["A;V"] * 3), proteins)
    assert results.accepted().crosslinks["group_a"].to_list() == ["A", "V"][: 1 + is_reported]
    assert results.csms["excluded"].is_null().to_list() == [True, True, is_reported]


def test_a_decoy_proves_a_variant_no_more_easily_than_a_target():
    rest = "".join(SHARED)
    proteins = [Protein("A", "A", ALPHA + rest), Protein("V", "V", "AVNFKTEWGYSR" + rest)]
    own = decoy_of(proteins[1].sequence, ())[-10:]
    csms = csms_of(log_odds=[12.0] * 300, peptide_a=ALPHA)
    decoy = csms_of(peptide_a=[own], proteins_a="V", decoy_a=True, spectrum_file="other", log_odds=20.0)
    results = validated(pl.concat([csms, decoy]), psms_of(peptide=SHARED, proteins=["A;V"] * 3), proteins)
    assert results.csms["excluded"][-1] == UNPROVEN_VARIANT


@pytest.mark.parametrize(("own_peptides", "is_flagged"), [([], False), (["HHGGWWYYR"], True)])
def test_a_group_is_a_contaminant_only_if_the_sample_explains_it_less_well(own_peptides, is_flagged):
    sequence = ALPHA + BETA + "".join(SHARED)
    proteins = [
        Protein("CON", "CON", sequence + "HHGGWWYYR", contaminant=True),
        Protein("MINE", "M", sequence),
    ]
    sides = {"proteins_a": ["CON;MINE"], "proteins_b": "CON;MINE", "protein_link_a": "5;5"}
    csms = csms_of(**sides, protein_link_b="17;17")
    psms = psms_of(peptide=SHARED + own_peptides, proteins=["CON;MINE"] * 3 + ["CON"] * len(own_peptides))
    results = validated(csms, psms, proteins)
    tables = results.csms, results.crosslinks, results.protein_pairs, results.protein_groups
    assert [table["contaminant"].item() for table in tables] == [is_flagged] * 4


def test_the_sample_under_another_name_among_the_contaminants_is_not_flagged(lab, tmp_path):
    (contaminants := tmp_path / "others.fasta").write_text(
        f">A\n{PROTEINS['ONE']}\n>KERATIN\n{'GHSTR' * 9}\n"
    )
    result = lab.run([crosslink(), single("SPLQEDVHYAR")], database__contaminants=str(contaminants))
    assert result.crosslinks.select("proteins_a", "contaminant").rows() == [("ONE;A", False)]


def counts(result):
    links, pairs = (table.filter(confidence="high") for table in (result.crosslinks, result.protein_pairs))
    return len(links), len(pairs), pl.concat([links["group_a"], links["group_b"]]).n_unique()


def test_isoforms_change_no_count_unless_they_are_present(tmp_path):
    def searched(name, **settings):
        run = simulate(Settings(spectra=600, proteins=12, seed=203, **settings), tmp_path / name)
        return run, search("dsso_ms2", run.spectra, run.fasta)

    alone, with_isoforms = searched("alone")[1], searched("isoforms", isoforms=3)[1]
    assert counts(alone)[0] > 50
    assert counts(with_isoforms) == pytest.approx(counts(alone), rel=0.05)

    run, result = searched("present", present_isoform_share=1.0)
    truth = pl.read_csv(run.truth, infer_schema_length=None).filter(pl.col("quality") > 0.5)
    own = truth.filter(pl.col("proteins_a").str.contains(r"^[^;]+-\d+$")).group_by("proteins_a")
    shown = set(own.agg(pl.col("peptide_a").n_unique()).filter(pl.col("peptide_a") > 1)["proteins_a"])
    assert shown
    assert shown <= set(result.results.protein_groups["group"])


def test_real_bsa_among_near_copies_gives_the_counts_of_bsa_alone(data, tmp_path):
    spectra, fasta = data / "bsa_dsso/spectra.mgf", data / "bsa_dsso/bsa.fasta"
    sequence, random = "".join(fasta.read_text().splitlines()[1:]), Random(3)
    changes = [(random.randrange(len(sequence)), random.choice("ADEGNQSTV")) for _ in range(25)]
    (variants := tmp_path / "variants.fasta").write_text(
        "".join(
            f">VARIANT{number}\n{sequence[:at]}{residue}{sequence[at + 1 :]}\n"
            for number, (at, residue) in enumerate(changes)
        )
    )
    alone, among = (counts(search("dsso_ms2", spectra, files)) for files in ([fasta], [variants, fasta]))
    assert among[1:] == (1, 1)
    assert abs(among[0] - alone[0]) <= 2

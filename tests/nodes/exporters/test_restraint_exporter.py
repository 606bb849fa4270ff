import csv
import json

import polars as pl
import pytest
from ruamel.yaml import YAML

from annika import InputError
from tests.made_up_links import csm, protein, through

HOSTILE = '"Q",{x}:[y]#'
PROTEINS = {"unlinked": protein(3), "P": protein(1), HOSTILE: protein(2, 90), "15n-P": protein(1)}
SURE = {f"site_{name}_{side}": x for name, x in (("chances", "4:1"), ("probability", 1.0)) for side in "ab"}
INTER, INTRA = csm(PROTEINS, (HOSTILE, 30), ("P", 10), **SURE), csm(PROTEINS, ("P", 20), ("P", 50), **SURE)
UNCLEAR = csm(PROTEINS, ("P", 70), (HOSTILE, 70), **SURE | {"site_chances_a": "4:0.9;5:0.1"})
SEQUENCES = [PROTEINS["P"], PROTEINS[HOSTILE]]


def exported(folder, csms, proteins=PROTEINS, **params):
    return through("restraint_exporter", folder, proteins, csms, **params)


def lines(result, name):
    return (result.out / name).read_text().splitlines()


def fates(result, name):
    return pl.read_csv(result.out / "restraints.csv")[name].to_list()


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("restraints"), [INTER, INTRA, UNCLEAR])


def test_alphalink2(result):
    assert lines(result, "alphalink2.fasta")[1::2] == SEQUENCES
    assert lines(result, "alphalink2.txt") == ["10 A 30 B 0.01", "20 A 50 A 0.01"]
    assert fates(result, "alphalink2") == ["written", "written", "a site is unclear"]


def test_chai1_gets_no_link_within_a_chain(result):
    fasta = lines(result, "chai1.fasta")
    assert fasta[1::2] == SEQUENCES and fasta[0] == ">protein|name=A_P" and fasta[2].count("|") == 1
    (row,) = csv.DictReader(lines(result, "chai1.csv"))
    assert list(row.values()) == ["r0", "A", "K10", "B", "K30", "contact", "1.0", "0.0", "30.0", "DSSO"]
    assert "Chai-1 does not get 1 of the restraints: it takes no contact within one chain." in result.warnings


def test_af3x(result):
    job = json.loads((result.out / "af3x.json").read_text())
    assert [tuple(each["protein"].values()) for each in job["sequences"]] == [
        *zip("AB", SEQUENCES, strict=True)
    ]
    pairs = [[["A", 10], ["B", 30]], [["A", 20], ["A", 50]]]
    assert job["crosslinks"] == [{"name": "DSSO", "residue_pairs": pairs}]


def test_af3x_gets_each_linker_apart_and_only_those_it_knows(tmp_path):
    sda = csm(PROTEINS, ("P", 15), ("P", 60), linker="SDA", **SURE)
    result = exported(
        tmp_path, [INTER | {"linker": "DSS-d12"}, sda, INTRA | {"linker": "EDC"}], formats=["af3x"]
    )
    assert json.loads((result.out / "af3x.json").read_text())["crosslinks"] == [
        {"name": "DSS", "residue_pairs": [[["A", 10], ["B", 30]]]},
        {"name": "SDA", "residue_pairs": [[["A", 60], ["A", 15]]]},
    ]
    assert fates(result, "af3x")[2] == "it does not know the linker EDC"
    assert not (result.out / "boltz.yaml").exists()


def test_af3x_gets_nhs_ends_only_where_it_takes_them_and_one_link_for_each_residue(tmp_path):
    proteins = {"P": "MAGGGGGGGE" + "G" * 9 + "S" + ("G" * 9 + "K") * 4 + "GGG"}
    second_residue = {"peptide_a": "AGGGGG", "link_a": 1, "protein_link_a": "2"}
    ends = [(10, 20, "SDA"), (30, 40, "DSBSO"), (30, 50, "DSBSO"), (50, 60, "DSS")]
    csms = [csm(proteins, ("P", a), ("P", b), linker=linker, **SURE) for a, b, linker in ends]
    csms[-1] |= second_residue | {"site_chances_a": "1:1"}
    result = exported(tmp_path, csms, proteins, formats=["af3x"])
    assert json.loads((result.out / "af3x.json").read_text())["crosslinks"] == [
        {"name": "SDA", "residue_pairs": [[["A", 20], ["A", 10]]]},
        {"name": "azide-A-DSBSO", "residue_pairs": [[["A", 30], ["A", 40]]]},
    ]
    assert fates(result, "af3x")[2:] == [
        "it keeps one link for each residue, and a better one is there",
        "it puts an NHS ester only on K, S, T, Y or residue 1",
    ]


def test_boltz_gets_its_widest_distance_between_closest_atoms(result):
    job = YAML(typ="safe").load(result.out / "boltz.yaml")
    assert [each["protein"]["sequence"] for each in job["sequences"]] == SEQUENCES
    contact = {"token1": ["A", 10], "token2": ["B", 30], "max_distance": 20, "force": False}
    assert job["constraints"][0] == {"contact": contact} and len(job["constraints"]) == 2


@pytest.mark.parametrize(("params", "chai1"), [({}, "30.0"), ({"max_distance": 5}, "6.0")])
def test_chai1_gets_distances_that_it_takes(tmp_path, params, chai1):
    result = exported(tmp_path, [INTER | {"linker": "DSBSO"}], **params)
    assert next(csv.DictReader(lines(result, "chai1.csv")))["max_distance_angstrom"] == chai1


def test_a_predictor_that_gets_no_restraint_gets_no_file(tmp_path):
    result = exported(tmp_path, [INTER], max_distance=50)
    assert fates(result, "boltz") == fates(result, "chai1") == ["it takes no distance as long as 50 Å"]
    assert not [*result.out.glob("chai1*"), *result.out.glob("boltz*")]
    assert not list(exported(tmp_path, [UNCLEAR], copies={"P": 1}).out.glob("alphalink2*"))


def test_alphalink2_alone_gets_a_line_for_each_copy(tmp_path):
    result = exported(tmp_path, [INTER], copies={"P": 2, HOSTILE: 1})
    assert lines(result, "alphalink2.txt") == ["10 A 30 C 0.01", "10 B 30 C 0.01"]
    for name in ("boltz", "chai1", "af3x"):
        assert fates(result, name) == ["it could join any of several copies"]


def test_a_group_is_modelled_as_its_leading_protein(tmp_path):
    proteins = {"P-2": "GGGGG" + PROTEINS["P"], "P": PROTEINS["P"]}
    shared = {
        "proteins_a": "P-2;P",
        "protein_link_a": "25;20",
        "proteins_b": "P-2;P",
        "protein_link_b": "55;50",
    }
    result = exported(tmp_path, [INTRA | shared], proteins)
    leading = result.crosslinks["group_a"][0]
    assert lines(result, "alphalink2.fasta")[1::2] == [proteins[leading]]
    assert lines(result, "alphalink2.txt") == [{"P": "20 A 50 A 0.01", "P-2": "25 A 55 A 0.01"}[leading]]


def test_a_light_with_a_heavy_peptide_needs_two_copies(tmp_path):
    links = [
        csm(PROTEINS, ("P", 10), ("15n-P", 40), heavy_b=True),
        csm(PROTEINS, ("15n-P", 20), ("15n-P", 50)),
    ]
    assert fates(exported(tmp_path, links), "af3x") == ["it needs two copies of the protein", "written"]
    result = exported(tmp_path, [*links, INTER], copies={"P": 2})
    assert lines(result, "alphalink2.fasta")[1::2] == [PROTEINS["P"]] * 2
    assert lines(result, "alphalink2.txt") == ["10 A 40 B 0.01"]
    assert fates(result, "af3x")[1:] == [
        "it could join any of several copies",
        "a protein is not among the chains",
    ]


def test_without_site_chances_a_peptide_must_have_one_residue_that_can_react(tmp_path):
    proteins = {"P": "GGGAAAKAAAGGGAKAKAAAGGGAEADAAAGGGAAAEAAAGGG"}
    links = [("DSS", 15), ("EDC", 27), ("EDC", 37), ("SDA", 11)]
    csms = [csm(proteins, ("P", 7), ("P", at), linker=linker) for linker, at in links]
    unclear = "a site is unclear"
    assert fates(exported(tmp_path, csms, proteins), "alphalink2") == [unclear, unclear, "written", unclear]


def test_too_many_proteins_for_one_prediction_cost_no_result(tmp_path):
    proteins = {f"P{number}": protein(number) for number in range(27)}
    result = exported(tmp_path, [csm(proteins, (name, 10), (name, 30)) for name in proteins], proteins)
    assert len(result.crosslinks) == 27
    assert any("27 proteins are linked" in text and "tested.copies" in text for text in result.warnings)
    assert not (result.out / "af3x.json").exists()


def test_a_protein_that_the_fasta_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="`copies` names PP, which the FASTA lacks"):
        exported(tmp_path, [INTER], copies={"PP": 1})

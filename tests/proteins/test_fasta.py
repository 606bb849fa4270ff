import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annika import InputError
from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from tests.spectra.writers import write

CLEAN = ">sp|P1|ONE_HUMAN First\nMAKPEPTIDE\nKRAAA\n>two Zweites Eiweiß\nGGGKCCC\n"
PROTEINS = [("P1", "MAKPEPTIDEKRAAA"), ("two", "GGGKCCC")]


def read(folder, *contents, label=None, notes=None):
    paths = [write(folder, content, f"{number}.fasta") for number, content in enumerate(contents)]
    return [
        (protein.accession, protein.sequence) for protein in read_proteins(paths, label, notes or Notes())
    ]


FORMS = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Latin-1": CLEAN.encode("latin-1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "lower case": CLEAN.replace("MAKPEPTIDE", "makpeptide"),
    "stop": CLEAN.replace("AAA\n", "AAA*\n"),
    "blank lines and spaces": "\n" + CLEAN.replace("\n", " \n\n").replace("PEP", " PEP\t"),
    "comments": "; made by hand\n" + CLEAN,
    "no last line end": CLEAN.rstrip(),
    "space after the bracket": CLEAN.replace(">", "> "),
    "twice": CLEAN + CLEAN,
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == PROTEINS


def test_an_inner_stop_keeps_its_place(tmp_path):
    assert read(tmp_path, ">a\nAK*UK") == [("a", "AKXUK")]


def test_one_accession_with_two_sequences_is_reported_and_both_are_kept(tmp_path):
    notes = Notes()
    assert read(tmp_path, CLEAN, ">two\nAAAK", notes=notes) == [*PROTEINS, ("two_2", "AAAK")]
    assert "1.fasta, line 1: the accession two" in notes.warnings[0]


@pytest.mark.parametrize(
    "name", ["DECOY_sp|P1|X", "rev_P1", "sp|REV_P1|X", "XXX_P1", "P1_reversed", "##DECOY##P1"]
)
def test_decoys_in_the_file_are_set_aside(tmp_path, name):
    notes = Notes()
    assert read(tmp_path, f"{CLEAN}>{name}\nAAARKEDITPEP", notes=notes) == PROTEINS
    assert "1 decoys" in notes.warnings[0]


def test_a_protein_named_like_a_decoy_is_a_target(tmp_path):
    assert read(tmp_path, ">sp|P62826|RAN_HUMAN\nMAAQGEPQVQFK") == [("P62826", "MAAQGEPQVQFK")]


def test_a_heavy_twin_is_no_duplicate(tmp_path):
    found = read(tmp_path, ">sp|P1|X\nAAAK\n>15N-sp|P1|X\nAAAK", label="15n-")
    assert found == [("P1", "AAAK"), ("15n-P1", "AAAK")]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "line 1: this is no FASTA"),
        ("MAKPEP\n", "line 1: this is no FASTA"),
        (">a\nAAK\n>\nCCK", "line 3: the header is empty"),
        (">a\n>b\nCCK", "line 1: this entry has no sequence"),
        (">a\nAAK\nAA1K", "line 3: '1' is no amino acid"),
        (">a\nAAK>b\nCCK", "line 2: '>' is no amino acid. Start the header"),
        (">DECOY_a\nAAK", "decoys only"),
        # Named, since its bytes hold the time, and parallel workers must agree on the names.
        pytest.param(gzip.compress(CLEAN.encode())[:-9], "cut short", id="half a gzip file"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, content, complaint):
    with pytest.raises(InputError, match=f"0.fasta.*{complaint}"):
        read(tmp_path, content)


PIECES = st.sampled_from(
    [b">", b"\n", b"\r", b"|", b"AK", b"*", b";", b" ", b"\xff\xfe", b"\x1f\x8b", b"\xc2\x85"]
)


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(PIECES | st.binary(max_size=4), max_size=25), st.booleans())
def test_any_bytes_give_proteins_or_our_error(tmp_path_factory, pieces, starts_well):
    try:
        proteins = read(tmp_path_factory.getbasetemp(), b">a\nK" * starts_well + b"".join(pieces))
    except InputError:
        return
    assert all(name and sequence.isascii() and sequence.isalpha() for name, sequence in proteins)


def test_a_doubtful_name_is_a_decoy_only_beside_its_target(tmp_path):
    notes = Notes()
    more = ">Ran_binding\nAAAK\n>Rev-erb\nCCCK\n>Reverse_gyrase\nDDDK\n>Reverse_7\nCCCKGGG\n>rev_two\nEEK"
    names = [name for name, _ in read(tmp_path, CLEAN + more, notes=notes)]
    assert names == ["P1", "two", "Ran_binding", "Rev-erb", "Reverse_gyrase"]
    assert "2 decoys: Reverse_7, rev_two." in notes.warnings[0]
    assert "Ran_binding, Rev-erb, Reverse_gyrase" in notes.remarks[0]


def flagged(folder, files, notes=None, stated=()):
    paths = {name: write(folder, content, name) for name, content in files.items()}
    own = [path for name, path in paths.items() if name not in stated]
    proteins = read_proteins(own, None, notes or Notes(), [paths[name] for name in stated])
    return [protein.accession for protein in proteins if protein.contaminant]


@pytest.mark.parametrize(
    "name",
    ["crap.fasta", "cRAP_2012.01.01.fa", "0602_Universal Contaminants.fasta", "MaxQuantContaminants.fasta"],
)
def test_a_further_file_that_is_named_so_holds_contaminants(tmp_path, name):
    notes = Notes()
    assert flagged(tmp_path, {name: ">keratin\nAAAK", "sample.fasta": CLEAN}, notes) == ["keratin"]
    assert name in notes.remarks[0]
    assert flagged(tmp_path, {name: ">keratin\nAAAK"}) == []


@pytest.mark.parametrize(
    "name", ["human_with_contaminants.fasta", "ecoli_cRAP.fasta", "scrapie.fasta", "db.fasta"]
)
def test_a_file_that_may_hold_the_sample_is_not_flagged(tmp_path, name):
    assert flagged(tmp_path, {name: ">kinase\nAAAK", "sample.fasta": CLEAN}) == []


@pytest.mark.parametrize("stated", [(), ("crap.fasta",)])
def test_a_protein_of_the_sample_is_no_contaminant_though_the_list_has_it(tmp_path, stated):
    files = {
        "crap.fasta": ">two\nGGGKCCC\n>keratin\nAAAK\n>CON__3\nDDK",
        "sample.fasta": CLEAN + ">CON__3\nDDK",
    }
    assert flagged(tmp_path, files, stated=stated) == ["CON__3", "keratin"]

from random import Random

from pyteomics import parser

from annika.proteins.fasta import Protein
from annika.simulation.proteome import digest, invent, linked, locate


def test_digestion_agrees_with_pyteomics():
    for protein in invent(Random(1), 20):
        sequence = protein.sequence
        expected = set().union(
            *(parser.cleave(form, "[KR](?=[^P])", 3, 5, 40, regex=True) for form in (sequence, sequence[1:]))
        )
        peptides = [peptide for peptide, _ in digest(sequence)]
        assert {peptide.sequence for peptide in peptides} == expected
        assert all(sequence.startswith(peptide.sequence, peptide.start) for peptide in peptides)


def test_a_linked_lysine_ends_a_peptide_only_at_the_end_of_the_protein():
    found = {(p.sequence, p.link) for p, _ in linked("MAAAAAKGGGGGK", ("K", "Protein N-term"))}
    assert found == {
        *((sequence, 1) for sequence in ("MAAAAAK", "AAAAAK", "MAAAAAKGGGGGK", "AAAAAKGGGGGK")),
        *(("MAAAAAKGGGGGK", link) for link in (7, 13)),
        *(("AAAAAKGGGGGK", link) for link in (6, 12)),
        ("GGGGGK", 6),
    }


def test_peptides_with_unknown_residues_are_not_made():
    assert [peptide.sequence for peptide, _ in digest("AAXAAKGGGGGR")] == ["GGGGGR"]


def test_a_peptide_is_located_wherever_trypsin_frees_it():
    sequences = {"A": "MGILGKAARGLLGK", "B": "AAGILGK", "C": "GILGKPAA"}
    places = locate(["GILGK", "WWWWW"], [Protein(name, name, text) for name, text in sequences.items()])
    assert list(places) == ["GILGK"]
    assert [(place.protein.accession, place.start) for place in places["GILGK"]] == [("A", 1), ("A", 9)]

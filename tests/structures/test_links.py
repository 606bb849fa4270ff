from annika.chemistry.modifications import Modification
from annika.notes import Notes
from annika.proteins.building import Digestion
from annika.proteins.digest import Limits
from annika.proteins.sequences import Proteins
from annika.structures.links import accepted_links
from tests.made_up_links import csm, measured


def test_a_peptide_that_cannot_hold_the_label_needs_no_second_molecule(tmp_path):
    sequences = {"P": "AAAKAARGGGEGGGSSSESSR"}
    csms = [csm(sequences, ("P", 4), ("P", at), label_a="heavy") for at in (11, 18)]
    results = measured(tmp_path, sequences, csms).results
    labels = {"heavy": [Modification.parse("+10.008269 (R)")]}
    proteins = Proteins(digestion=Digestion([], Limits(2, 5, 25), labels=labels))
    _, links = accepted_links(results, proteins, "high", None, Notes())
    assert [link.joins_two_molecules for link in links] == [False, True]

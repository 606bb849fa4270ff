from random import Random

from annika.chemistry.linkers import presets
from annika.notes import Notes
from annika.structures.limits import limit_of
from annika.structures.mapping import map_structures
from annika.structures.reading import read_structure
from tests.made_up_links import chain, protein, write_structure

ONE, TWO = protein(1), protein(2)


def chains_by_protein(folder, sequences, *chains):
    structure = read_structure(write_structure(folder / "a.cif", *chains), "a.cif", Notes())
    (mapped,) = map_structures([structure], sequences)
    return {name: "".join(copy.chain.name for copy in copies) for name, copies in mapped.copies.items()}


def paralogue(sequence):
    random = Random(0)
    return "".join(random.choice("ADEGS") if at % 4 == 0 and at % 28 else x for at, x in enumerate(sequence))


def test_a_subunit_is_not_measured_on_the_chain_of_its_paralogue(tmp_path):
    chains = chain("A", ONE), chain("B", paralogue(ONE))
    assert chains_by_protein(tmp_path, {"1": ONE, "2": paralogue(ONE)}, *chains) == {"1": "A", "2": "B"}
    assert chains_by_protein(tmp_path, {"1": ONE}, *chains) == {"1": "A"}
    assert chains_by_protein(tmp_path, {"1": ONE, "2": paralogue(ONE)}, chains[0]) == {"1": "A"}


def test_a_fusion_shows_both_of_its_proteins(tmp_path):
    assert chains_by_protein(tmp_path, {"1": ONE, "2": TWO}, chain("A", ONE + "GSGS" + TWO)) == {
        "1": "A",
        "2": "A",
    }


def test_a_shared_tag_is_no_likeness(tmp_path):
    tag = "MGSSHHHHHHSSGLVPRGSHM"
    assert chains_by_protein(tmp_path, {"1": tag + ONE}, chain("A", tag + TWO)) == {}


def test_a_bound_peptide_is_found(tmp_path):
    assert chains_by_protein(tmp_path, {"1": ONE, "2": TWO}, chain("P", TWO[30:39])) == {"2": "P"}


def test_every_preset_has_a_limit_by_name_and_by_mass():
    notes = Notes()
    limits = {linker.name: limit_of(linker.name, None, notes) for linker in presets().values()}
    # A disulfide weighs what the longer dityrosine does, and BPA's bridge weighs nothing.
    by_mass = {
        each.name: limit_of("renamed", each.mass(), notes) for each in presets().values() if each.mass()
    }
    assert by_mass | {"BPA": 20} == limits | {"disulfide": limits["dityrosine"]}
    assert notes.warnings == []
    assert limit_of("own", 500.0, notes) == 30
    assert "Set max_distance" in notes.warnings[0]

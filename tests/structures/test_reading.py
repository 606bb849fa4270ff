import gzip
from zipfile import ZipFile

import gemmi
import pytest

from annika import InputError
from annika.notes import Notes
from annika.structures.reading import read_structure
from tests.made_up_links import chain, helix, protein, write_structure

SEQUENCE = protein(1, 40)


def read(path, notes=None):
    return read_structure(path, path.name, notes or Notes())


@pytest.mark.parametrize("suffix", [".pdb", ".cif"])
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    ],
    ids=["plain", "gzipped", "windows"],
)
def test_the_content_tells_the_format(tmp_path, suffix, saved):
    text = write_structure(tmp_path / f"a{suffix}", chain("A", SEQUENCE)).read_text()
    (tmp_path / "download").write_bytes(saved(text))
    (only,) = read(tmp_path / "download").chains
    assert only.sequence == SEQUENCE
    assert only.alpha_carbons[9] == pytest.approx(helix(10), abs=1e-3)


def test_the_first_model_and_the_first_alternative_count(tmp_path):
    first, notes = chain("A", SEQUENCE), Notes()
    other = first[9][0].clone()
    first[9][0].altloc, other.altloc, other.pos.x = "A", "B", 50
    first[9].add_atom(other)
    path = write_structure(
        tmp_path / "nmr.pdb", first, more_models=[[chain("A", SEQUENCE, origin=(9, 9, 9))]]
    )
    (only,) = read(path, notes).chains
    assert only.alpha_carbons[9] == pytest.approx(helix(10), abs=1e-3)
    assert (notes.remarks, notes.warnings) == (["nmr.pdb holds 2 models. The first is measured."], [])


def test_selenomethionine_is_a_residue_and_calcium_is_none(tmp_path):
    made = chain("A", "AMKA")
    made[1].name, made[3].name = "MSE", "CA"
    assert read(write_structure(tmp_path / "a.pdb", made)).chains[0].sequence == "AMK"


def test_chains_that_share_a_name_and_numbers_are_not_lost_silently(tmp_path):
    path, notes = tmp_path / "a.pdb", Notes()
    atoms = [line for line in write_structure(path, chain("A", SEQUENCE)).open() if line.startswith("ATOM")]
    path.write_text("".join([*atoms, "TER\n", *atoms]))
    read(path, notes)
    assert "40 residues repeat a number" in notes.warnings[0]


@pytest.mark.parametrize(
    ("header", "b_factor", "plddt"),
    [
        ("", lambda at: 2 * at, 20),
        ("", lambda at: at / 50, 20),
        ("", lambda _: 0, None),
        ("EXPDTA    ELECTRON MICROSCOPY\n", lambda at: 2 * at, None),
    ],
)
def test_only_a_predicted_model_has_plddt(tmp_path, header, b_factor, plddt):
    path = write_structure(tmp_path / "a.pdb", chain("A", SEQUENCE, b_factor=b_factor))
    path.write_text(header + path.read_text())
    structure = read(path)
    assert structure.plddt(structure.chains[0], 9) == plddt


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        (".pdb", lambda whole: b""),
        (".pdb", lambda whole: b"<html>404 Not Found</html>"),
        (".pdb", lambda whole: whole[: whole.index(b"ATOM     20") + 35]),
        (".pdb", lambda whole: gzip.compress(whole)[:300]),
        (".pdb", lambda whole: whole.replace(b"  15.000", b"     nan")),
        (".pdb", lambda whole: whole.replace(b"  15.000", b"********")),
        (".cif", lambda whole: whole[:-9]),
        (".cif", lambda whole: b"data_only\n_entry.id only\n"),
    ],
)
def test_a_broken_file_is_named(tmp_path, suffix, damage):
    path = write_structure(tmp_path / f"broken{suffix}", chain("A", SEQUENCE))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=f"broken{suffix} (holds no atoms|cannot be read|is cut short)"):
        read(path)


def test_a_binary_file_is_named(tmp_path):
    (path := tmp_path / "broken.pdb").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(InputError, match=r"broken\.pdb is not a text file"):
        read(path)


def atom_lines(tmp_path, made):
    lines = write_structure(tmp_path / "plain.pdb", made).read_text().splitlines(keepends=True)
    return [line for line in lines if line.startswith("ATOM")]


@pytest.mark.parametrize("chain_name", [" ", "P"])
def test_chains_that_differ_only_in_their_segment(tmp_path, chain_name):
    path, notes = tmp_path / "charmm.pdb", Notes()
    path.write_text(
        "".join(
            f"{line[:21]}{chain_name}{line[22:72]}{segment}{line[76:]}"
            for segment, origin in (("PROA", (0, 0, 0)), ("PROB", (20, 0, 0)))
            for line in atom_lines(tmp_path, chain("A", SEQUENCE, origin=origin))
        )
    )
    structure = read(path, notes)
    assert [(each.name, each.sequence) for each in structure.chains] == [
        ("PROA", SEQUENCE),
        ("PROB", SEQUENCE),
    ]
    assert structure.chains[1].alpha_carbons[9] == pytest.approx(helix(10, (20, 0, 0)), abs=1e-3)
    assert [each.name for each in gemmi.read_structure_string(structure.mmcif)[0]] == ["PROA", "PROB"]
    assert not notes.warnings


def test_a_force_fields_names_for_residues(tmp_path):
    made = chain("A", "AHHHCKDEA")
    for residue, name in zip(list(made)[1:], ["HIE", "HSD", "HIP", "CYX", "LYN", "ASH", "GLH"], strict=False):
        residue.name = name
    assert read(write_structure(tmp_path / "amber.pdb", made)).chains[0].sequence == "AHHHCKDEA"


def test_an_alphafold_archive_gives_its_best_model_and_no_template(tmp_path):
    members = ["templates/a_hit_0.cif", "fold_x_model_10.cif", "fold_x_model_2.cif", "seed-1/a_model.cif"]
    with ZipFile(tmp_path / "fold_x.zip", "w") as archive:
        archive.writestr("terms_of_use.md", "text")
        for name, member in zip("ABCD", members, strict=True):
            archive.write(write_structure(tmp_path / "a.cif", chain(name, SEQUENCE)), member)
    notes = Notes()
    assert [each.name for each in read(tmp_path / "fold_x.zip", notes).chains] == ["C"]
    assert "of its 3 structures, fold_x_model_2.cif is measured" in notes.remarks[0]
    (tmp_path / "cut.zip").write_bytes((tmp_path / "fold_x.zip").read_bytes()[:500])
    with pytest.raises(InputError, match=r"cut\.zip cannot be read as a zip archive"):
        read(tmp_path / "cut.zip")


def test_the_atoms_may_follow_a_ligands_restraints(tmp_path):
    path = write_structure(tmp_path / "refined.cif", chain("A", SEQUENCE))
    path.write_text("data_comp_list\nloop_\n_chem_comp.id\n_chem_comp.name\nLIG ligand\n" + path.read_text())
    assert read(path).chains[0].sequence == SEQUENCE


def test_a_residue_with_an_insertion_code_has_a_label_of_its_own_in_the_file_for_viewers(tmp_path):
    made = chain("A", SEQUENCE, number=lambda at: "10A" if at == 11 else at)
    block = gemmi.cif.read_string(read(write_structure(tmp_path / "a.pdb", made)).mmcif).sole_block()
    labels = [int(label) for label in block.find_values("_atom_site.label_seq_id")]
    assert labels == sorted(set(labels)) and len(labels) == len(SEQUENCE)

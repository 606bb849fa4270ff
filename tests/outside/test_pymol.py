"""PyMOL runs the .pml without a display, and measures what distances.csv states."""

import pytest

from tests.made_up_links import chain, csm, distances, measured, protein, write_structure
from tests.outside.environments import run_outside

RUN = """
import json, math, os, sys
from pymol import cmd

os.chdir(sys.argv[1])
for script in sys.argv[2:]:
    cmd.load(script)
drawn = {}
for name, _, _, _, kind, content, *_ in filter(None, cmd.get_session()["names"]):
    if cmd.get_type(name) == "object:measurement":
        xyz = content[2][0][1]
        lengths = [math.dist(xyz[at : at + 3], xyz[at + 3 : at + 6]) for at in range(0, len(xyz), 6)]
        colours = {index: colour for colour, index in cmd.get_color_indices()}
        drawn[name] = [colours[cmd.get_object_color_index(name)], sorted(lengths)]
print(json.dumps(drawn))
"""


def lengths(table, **where):
    return pytest.approx(sorted(table.filter(**where)["distance"]), abs=0.006)


def drawn_by_pymol(result):
    return run_outside("pymol", RUN, result.out, *(path.name for path in result.out.glob("*.pml")))


def test_odd_numbers_and_hostile_names(tmp_path):
    proteins = {"P": protein(1), "Q": protein(2), "R": protein(3)}
    path = write_structure(
        tmp_path / "x; print(1) #.cif",
        chain("A", proteins["P"], number=lambda at: "5A" if at == 31 else at - 25),
        chain("a", proteins["Q"], origin=(9, 0, 0)),
        chain("B;quit", proteins["R"], origin=(0, 9, 0)),
    )
    ends = [("P", 20), ("P", 30), ("P", 31), ("Q", 20), ("R", 20), ("R", 90)]
    result = measured(
        tmp_path,
        proteins,
        [csm(proteins, ("P", 15), end) for end in ends[1:]] + [csm(proteins, *ends[::4])],
        path,
        prefix="my run.",
    )
    table = distances(result)
    assert "quit" not in (result.out / "my run.links_on_x_print_1.pml").read_text()
    assert drawn_by_pymol(result) == {
        f"my_run_links_on_x_print_1_{status}": [colour, lengths(table, status=status)]
        for status, colour in (("satisfied", "blue"), ("violated", "red"))
    }


def test_albumin_on_four_structures_in_one_session(data, tmp_path):
    bsa = {"BSA": "".join((data / "bsa_dsso/bsa.fasta").read_text().splitlines()[1:])}
    # The crystal has two positions for residues 89 and 105.
    pairs = [(235, 263), (455, 463), (245, 463), (401, 420), (88, 437), (89, 105), (437, 437), (4, 36)]
    links = [csm(bsa, ("BSA", a), ("BSA", b)) for a, b in pairs]
    result = measured(tmp_path, bsa, links, data / "structures")
    table, drawn = distances(result).drop_nulls("distance"), drawn_by_pymol(result)
    assert sorted(each for _, own in drawn.values() for each in own) == lengths(table, kind="crosslink")
    assert drawn["links_on_4F5S_violated"] == [
        "red",
        lengths(table, structure="4F5S.pdb.gz", status="violated"),
    ]
    assert any(name.endswith("_unsure") for name in drawn)

"""Proteins, structures and tables of links whose distances and complexes are known by construction."""

import re
from random import Random

import gemmi
import numpy as np
import polars as pl

from annika import Workflow
from tests.small_runs import run_with

ARM = 3  # residues of a peptide on either side of its link


def protein(seed, length=120):
    """With K at 10, 20, 30 and so on, and nowhere else."""
    letters = Random(seed).choices("ACDEFGHILMNPQRSTVWY", k=length)
    return "".join("K" if position % 10 == 0 else letter for position, letter in enumerate(letters, 1))


def helix(position, origin=(0, 0, 0)):
    """Where the alpha carbon of this position is: 1.5 Å further along z for each residue."""
    angle = np.radians(100 * position)
    return np.array([2.3 * np.cos(angle), 2.3 * np.sin(angle), 1.5 * position]) + origin


def distance(a, b, origin_b=(0, 0, 0)):
    return round(float(np.linalg.norm(helix(a) - helix(b, origin_b))), 2)


def chain(name, sequence, positions=None, number=str, origin=(0, 0, 0), b_factor=lambda _: 0):
    """These positions of the sequence, each under the `number` that it is given."""
    made = gemmi.Chain(name)
    for position in positions or range(1, len(sequence) + 1):
        residue, atom = gemmi.Residue(), gemmi.Atom()
        residue.name = gemmi.expand_one_letter(sequence[position - 1], gemmi.ResidueKind.AA)
        digits, code = re.fullmatch(r"(-?\d+)(.?)", str(number(position))).groups()
        residue.seqid, residue.het_flag = gemmi.SeqId(int(digits), code or " "), "A"
        atom.name, atom.element, atom.b_iso = "CA", gemmi.Element("C"), b_factor(position)
        atom.pos = gemmi.Position(*helix(position, origin))
        residue.add_atom(atom)
        made.add_residue(residue)
    return made


def write_structure(path, *chains, more_models=()):
    structure = gemmi.Structure()
    for number, own in enumerate([chains, *more_models], 1):
        model = gemmi.Model(number)
        for each in own:
            model.add_chain(each)
        structure.add_model(model)
    structure.setup_entities()
    structure.name = "made_up"
    is_pdb = path.suffix == ".pdb"
    path.write_text(structure.make_pdb_string() if is_pdb else structure.make_mmcif_document().as_string())
    return path


def csm(proteins, a, b, **more):
    """A link between two places, each an accession and a position."""
    row = {"linker": "DSSO"}
    for side, (accession, position) in zip("ab", (a, b), strict=True):
        row |= {
            f"peptide_{side}": proteins[accession][position - 1 - ARM : position + ARM],
            f"link_{side}": ARM + 1,
            f"proteins_{side}": accession,
            f"protein_link_{side}": str(position),
            f"decoy_{side}": False,
            f"heavy_{side}": False,
        }
    return row | more


def write_inputs(folder, proteins, csms, header=lambda accession: accession):
    """The table and the FASTA. With no decoys, every link is accepted, and in this order."""
    rows = [
        {"spectrum_file": "run.mgf", "spectrum_index": index, "score": len(csms) - index + 9.0, **row}
        for index, row in enumerate(csms)
    ]
    table, fasta = folder / "csms.parquet", folder / "proteins.fasta"
    pl.DataFrame(rows, infer_schema_length=None).write_parquet(table)
    fasta.write_text("".join(f">{header(name)}\n{sequence}\n" for name, sequence in proteins.items()))
    return table, fasta


def revalidated(folder, proteins, csms, structure=None, overrides=None, **header):
    inputs = write_inputs(folder, proteins, csms, **header)
    return Workflow.load("revalidate", overrides).run(*inputs, folder / "out", 1, structure=structure)


def through(node, folder, proteins, csms, **params):
    """`revalidate`, with one node of this type after the Validator."""
    nodes = {"tested": {"type": node, "inputs": {"results": "validator"}, "params": params}}
    return run_with(nodes, "revalidate", *write_inputs(folder, proteins, csms), folder / "out", threads=1)


def measured(folder, proteins, csms, *paths, **params):
    return through("structure_mapper", folder, proteins, csms, paths=list(map(str, paths)), **params)


def distances(result):
    texts = [f"{name}_{side}" for name in ("protein_link", "chain", "residue") for side in "ab"]
    (path,) = result.out.glob("*distances.csv")
    return pl.read_csv(path, schema_overrides=dict.fromkeys(texts, pl.String))


def interactome(sizes, bridges):
    """Proteins and CSMs of complexes of these sizes, with some single links from one complex to another."""
    random, proteins, pairs = Random(1), {}, []
    for size in sizes:
        members = [f"P{len(proteins) + number}" for number in range(size)]
        proteins |= {name: protein(name) for name in members}
        for at, name in enumerate(members):
            for partner in random.sample(members[:at], min(at, 2)):
                pairs += [(name, partner)] * random.randint(2, 4)
    pairs += [random.sample(list(proteins), 2) for _ in range(bridges)]
    sites = range(10, 120, 10)
    return proteins, [csm(proteins, *((name, random.choice(sites)) for name in pair)) for pair in pairs]


def with_gene(accession):
    return f"sp|{accession}|{accession}_TEST Protein {accession[1:]} OS=Test GN=gene{accession[1:]}"

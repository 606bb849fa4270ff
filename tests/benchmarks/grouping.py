"""The time to infer protein groups, on made-up peptides of genes with four isoforms each."""

import argparse
import time
from random import Random

import polars as pl

from annika.confidence.protein_groups import infer_groups
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins

ISOFORMS, PEPTIDES = 4, 8


def made_up(genes):
    random, proteins, rows = Random(1), {}, []
    for gene in range(genes):
        peptides = ["".join(random.choices("ACDEFGHLMNPQSTVWY", k=11)) + "K" for _ in range(PEPTIDES)]
        holds = {f"P{gene}-{number}": random.sample(peptides, PEPTIDES - 2) for number in range(ISOFORMS)}
        proteins |= {name: Protein(name, name, "".join(own)) for name, own in holds.items()}
        rows += [(each, False, ";".join(name for name in holds if each in holds[name])) for each in peptides]
    table = pl.DataFrame(rows, ["peptide", "decoy", "proteins"], orient="row")
    return table.filter(pl.col("proteins") != ""), Proteins(by_accession=proteins)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", "--proteins", type=int, default=200_000)
    peptides, proteins = made_up(parser.parse_args().proteins // ISOFORMS)
    start = time.perf_counter()
    groups = len(infer_groups(peptides, proteins).leaders)
    print(
        f"{len(proteins.by_accession):,} proteins in {groups:,} groups: {time.perf_counter() - start:.1f} s"
    )


if __name__ == "__main__":
    main()

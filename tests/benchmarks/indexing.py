"""Seconds from a FASTA file to the fragment index that `dsso_ms2` starts with."""

import argparse
import time

from annika.chemistry.linkers import preset
from annika.notes import Notes
from annika.proteins.database import Database
from annika.proteins.fasta import read_proteins
from annika.search.engine import BIN_MASS
from annika.search.space import link_space
from annika_nodes.readers.protein_database import ProteinDatabase
from tests.benchmarks.common import DATABASES, print_table, require_databases

BINS_PER_DALTON = 1 / (20e-6 * BIN_MASS)


def measure(fasta, threads, proteins=None):
    digestion, start = ProteinDatabase(ProteinDatabase.Config(paths=[fasta]))._digestion, time.perf_counter()
    database = Database(read_proteins([fasta], None, Notes())[:proteins], digestion, Notes(), threads=threads)
    digested = time.perf_counter()
    link_space(database, preset("DSSO"), draft=True).index(BINS_PER_DALTON)
    end = time.perf_counter()
    seconds = {"Database s": digested - start, "Index s": end - digested, "Both s": end - start}
    return {"Peptides": len(database.peptides.mass)} | {key: f"{value:.1f}" for key, value in seconds.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-d", "--database", choices=["ecoli", "human"], default="human")
    parser.add_argument("-t", "--threads", nargs="+", type=int, default=[2, 2, 2])
    options = parser.parse_args()
    require_databases(parser, [options.database])
    fasta = DATABASES[options.database]
    measure(fasta, 1, proteins=10)  # to load the kernels
    print_table(options.database, (measure(fasta, threads) for threads in options.threads))


if __name__ == "__main__":
    main()

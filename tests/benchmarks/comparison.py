"""Seconds and peak memory of `annika compare` on ten tables of 50,000 links, in a made-up proteome.

Two tables are MS Annika's. The other eight go through pyXLMS: pLink, Scout, XlinkX and xiFDR, twice each.
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import psutil

from tests.comparison.engine_tables import ENGINE_TABLES, ms_annika
from tests.made_up_links import protein

PROTEIN_LENGTH, ARM = 550, 7  # residues
THROUGH_PYXLMS = (
    "pLink's cross-linked spectra",
    "Scout's residue pairs",
    "XlinkX's crosslinks",
    "xiFDR's CSMs",
)


def write_tables(folder, links, proteins):
    """Each table holds half of one pool of links."""
    random, sequences = Random(1), [protein(number, PROTEIN_LENGTH) for number in range(proteins)]
    (folder / "proteins.fasta").write_text("".join(f">P{at}\n{each}\n" for at, each in enumerate(sequences)))

    def link():
        first = random.choice(sequences)
        row = {"link_a": ARM + 1, "link_b": ARM + 1, "decoy_a": False}
        for side, sequence in zip(
            "ab", (first, first if random.random() < 0.8 else random.choice(sequences)), strict=True
        ):
            site = random.randrange(10, PROTEIN_LENGTH - ARM, 10)
            row[f"peptide_{side}"] = sequence[site - 1 - ARM : site + ARM]
        return row

    pool = [link() for _ in range(2 * links)]
    writers = 2 * [ms_annika, *(ENGINE_TABLES[kind] for kind in THROUGH_PYXLMS)]
    return [write(folder / f"table_{at}.txt", random.sample(pool, links)) for at, write in enumerate(writers)]


def cost(command):
    """The seconds, and the most bytes that the process and its children held together."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(True))))
            time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=50_000, help="in each table")
    parser.add_argument("--proteins", type=int, default=20_000)
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        tables = write_tables(folder, arguments.links, arguments.proteins)
        options = ["--fasta", folder / "proteins.fasta", "--out", folder / "out"]
        seconds, peak = cost([sys.executable, "-m", "annika", "compare", *tables, *options])
    print(f"Ten tables of {arguments.links:,} links: {seconds:.1f} s, {peak / 1e9:.2f} GB")

"""Seconds to measure 103 SDA links, with a range at one end, on a growing number of copies of one chain."""

import sys
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from tests.made_up_links import chain, csm, measured, protein, write_structure

PROTEINS = {"P": protein(1, 580)}
RANGE = {"linker": "SDA", "site_chances_b": ";".join(f"{at}:{1 / 7}" for at in range(1, 8))}

if __name__ == "__main__":
    random = Random(1)
    ends = ((random.randrange(10, 570, 10), random.randrange(10, 570)) for _ in range(103))
    links = [csm(PROTEINS, ("P", a), ("P", b), **RANGE) for a, b in ends]
    for copies in map(int, sys.argv[1:] or (6, 24, 60)):
        with TemporaryDirectory() as name:
            chains = (
                chain(f"C{at}", PROTEINS["P"], origin=(at % 8 * 20, at // 8 * 20, 0)) for at in range(copies)
            )
            structure = write_structure(Path(name) / "copies.cif", *chains)
            record = measured(Path(name), PROTEINS, links, structure).record
        print(f"{copies} copies: {record['nodes']['tested']['seconds']:.1f} s")

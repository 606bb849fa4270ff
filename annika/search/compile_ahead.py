"""A first run's second core. numba compiles on one thread at a time, so a second process takes a share.

It goes through a made-up spectrum, from the other end than a run does, and leaves its kernels in the cache.
If it fails or is late, the run compiles those itself.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.linkers import preset
from annika.chemistry.tolerance import Tolerance
from annika.detection.routing import cleavage_of, detect
from annika.notes import Notes
from annika.proteins.building import Digestion
from annika.proteins.database import Database
from annika.proteins.digest import Limits
from annika.proteins.fasta import Protein
from annika.runtime.compiled import at_first_compilation
from annika.scoring.matches import MATCH
from annika.scoring.queries import PrecursorModel, ms2_queries
from annika.search.engine import Engine
from annika.search.space import link_space
from annika.search.unknown_partner import against_unknown
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.scan import Scan

COMMAND = [sys.executable, "-P", "-m", __name__]


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Starts that process if the block has to compile a kernel, and ends it with the block."""
    processes = []

    def start() -> None:
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            processes.append(subprocess.Popen(COMMAND, stdin=quiet, stdout=quiet, stderr=quiet))

    try:
        with at_first_compilation(start):
            yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def compile_share() -> None:
    mz, linker, tolerance = np.array([300.0, 400.0]), preset("DSSO"), Tolerance(ppm=10.0)
    scan = Scan(0, "", 2, mz, np.ones(2, np.float32), np.zeros(2, np.int8), activation="HCD")
    scan.precursor_mz, scan.charges = 600.0, (3,)
    batch = SpectrumBatch.from_groups("", [PrecursorGroup([scan], [])])
    queries = ms2_queries(batch, PrecursorModel(tolerance, 0), tolerance)
    detect(queries, cleavage_of(linker), 1, 1)

    # By now the run has compiled the kernels that build these.
    digestion = Digestion([Enzyme("trypsin")], Limits(1, 5, 20))
    database = Database([Protein("P", "", "SAMPLEKPEPTIDERSEQVENCEK")], digestion, Notes())
    engine, none = Engine(queries.spectra, link_space(database, linker)), np.empty(0, MATCH)
    against_unknown(engine, none, engine.measure(none))
    engine.explanations()


if __name__ == "__main__":
    compile_share()

"""What the benchmarks share: databases, simulated runs that are kept for reuse, and Markdown tables."""

import hashlib
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from annika import simulation
from annika.simulation import Settings, Simulated, simulate
from tests.real_data import DATA

# `sample` is a database of just the proteins in the sample, which are invented.
DATABASES = {"sample": None, "ecoli": DATA / "fasta/ecoli.fasta.gz", "human": DATA / "fasta/human.fasta.gz"}
# What to simulate for each shipped workflow.
RUNS = {
    "dsso_ms2": {"linker": "DSSO"},
    "dsso_ms2_classic": {"linker": "DSSO"},
    "dsbu_ms2": {"linker": "DSBU"},
    "dsbso_ms2": {"linker": "DSBSO"},
    "dss": {"linker": "DSS"},
    "dsso_ms2_ms3": {"linker": "DSSO", "acquisition": "ms3_ion_trap"},
    "dss_15n": {"linker": "DSS", "homodimer": True, "proteins": 1},
}


def add_work_option(parser):
    parser.add_argument("--work", type=Path, help="keep simulated runs here for reuse (default: nowhere)")


def require_databases(parser, names):
    for name in names:
        if DATABASES[name] and not DATABASES[name].is_file():
            parser.error(f"{DATABASES[name]} is absent: set ANNIKA_TEST_DATA, or use the database `sample`")


@contextmanager
def work_folder(chosen):
    if chosen:
        chosen.mkdir(parents=True, exist_ok=True)
        yield chosen
    else:
        with TemporaryDirectory() as folder:
            yield Path(folder)


def simulated(work, workflow, database, **changes):
    """A run for this workflow. One in `work` is reused, unless the simulator has changed since."""
    settings = Settings(fasta=DATABASES[database], **RUNS[workflow] | changes)
    sources = b"".join(path.read_bytes() for path in sorted(Path(simulation.__file__).parent.glob("*.py")))
    key = hashlib.sha256(sources + settings.model_dump_json().encode()).hexdigest()[:10]
    folder = work / f"{settings.linker}-{database}-{settings.spectra}-{settings.seed}-{key}"
    files = Simulated.at(folder, settings)
    return files if files.truth.is_file() else simulate(settings, folder)


def percent(part, whole, digits=1):
    return f"{100 * part / whole:.{digits}f}%" if whole else "-"


def gain(new, old):
    return f"{100 * (new / old - 1):+.1f}%" if old else "-"


def print_table(title, rows):
    """Rows are dictionaries with the same keys. Each is printed as soon as it is there."""
    print(f"\n### {title}\n")
    for number, row in enumerate(rows):
        if number == 0:
            print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
        cells = (f"{value:,}" if isinstance(value, int) else str(value) for value in row.values())
        print(f"| {' | '.join(cells)} |", flush=True)

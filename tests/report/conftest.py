import pytest

from annika.simulation import Settings, simulate
from tests.made_up_links import chain, csm, interactome, revalidated, with_gene, write_structure
from tests.report.pages import MARKUP, chromium, reported

BESIDE = (20, 0, 0)  # Å from one chain to the other
STRUCTURE_FILE = "<img src=x onerror=document.title=1>.cif"
NUMBERING = -24  # of the structure's first chain, against the FASTA


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def files(tmp_path_factory):
    return simulate(Settings(spectra=250, proteins=6, crosslink_share=0.7), tmp_path_factory.mktemp("input"))


@pytest.fixture(scope="package")
def searched(files, tmp_path_factory):
    twice = [files.spectra] * 2  # for a warning
    return reported("dsso_ms2", twice, files.fasta, tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="package")
def complexes(tmp_path_factory):
    """Complexes of 9, 4 and 2 proteins, and one of P15 and a name with markup, which has a structure."""
    folder = tmp_path_factory.mktemp("complexes")
    proteins, csms = interactome([9, 4, 2, 1, 1], bridges=0)
    proteins[MARKUP] = proteins.pop("P16")
    own = [csm(proteins, ("P15", a), (MARKUP, b)) for a, b in ((30, 30), (60, 100), (110, 110), (40, 100))]
    first = chain("A", proteins["P15"], number=lambda position: position + NUMBERING)
    structure = write_structure(
        folder / STRUCTURE_FILE, first, chain("<img>", proteins[MARKUP], origin=BESIDE)
    )
    return revalidated(folder, proteins, own + csms, structure, header=with_gene)

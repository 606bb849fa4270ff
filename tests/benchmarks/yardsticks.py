"""Other programs on the same spectra. Ratios to them carry over to other machines better than seconds."""

import re
import shutil
import sys
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from annika.chemistry.linkers import preset
from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from tests.benchmarks.timing import timed

OPENPEPXL = shutil.which("OpenPepXLLF")
# Its time rises steeply with the mass: one spectrum of 6.5 kDa takes many minutes. The limit favours it.
MAX_SAMPLE_MASS = 3000
READ_MGF = "import sys; from pyteomics import mgf; sum(1 for _ in mgf.read(sys.argv[1], use_index=False))"


def pyteomics_reading(mgf):
    return timed([sys.executable, "-c", READ_MGF, mgf])


def openpepxl(mzml, fasta, linker, sample):
    """CPU seconds a spectrum, without start-up: a search of 1 + `sample` scans, less one of the first."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        proteins = read_proteins([fasta], None, Notes())
        entries = (
            f">{p.accession}\n{p.sequence}\n>DECOY_{p.accession}\n{p.sequence[::-1]}\n" for p in proteins
        )
        (folder / "decoyed.fasta").write_text("".join(entries), encoding="utf-8")
        one, more = (_search(folder, _first_scans(mzml, count), preset(linker)) for count in (1, 1 + sample))
    return (more.cpu - one.cpu) / sample


def _first_scans(mzml, count):
    """The simulator's mzML, cut down to its first MS2 scans of light precursors."""
    head, *spectra = mzml.read_text(encoding="utf-8").split("<spectrum ")
    ms2 = islice(filter(_is_light_ms2, spectra), count)
    body = "".join(f"<spectrum {text.partition('</spectrum>')[0]}</spectrum>\n" for text in ms2)
    return f"{head}{body}</spectrumList></run></mzML>\n"


def _is_light_ms2(text):
    values = dict(re.findall(r'name="([^"]*)" value="([^"]*)"', text))
    if values["ms level"] != "2":
        return False
    return float(values["selected ion m/z"]) * int(values["charge state"]) < MAX_SAMPLE_MASS


def _search(folder, spectra, linker):
    (folder / "sample.mzML").write_text(spectra, encoding="utf-8")
    options = {
        "in": [folder / "sample.mzML"],
        "database": [folder / "decoyed.fasta"],
        "decoy_string": ["DECOY_"],
        "decoy_prefix": ["true"],
        "cross_linker:name": [linker.name],
        "cross_linker:mass": [linker.mass()],
        "cross_linker:mass_mono_link": [linker.mono_link_masses()[name] for name in ("water", "ammonia")],
        "cross_linker:residue1": ["K", "N-term"],
        "cross_linker:residue2": ["K", "N-term"],
        "precursor:mass_tolerance": [10],
        "precursor:corrections": [2, 1, 0],
        "fragment:mass_tolerance": [20],
        "fragment:mass_tolerance_xlinks": [20],
        "modifications:fixed": ["Carbamidomethyl (C)"],
        "modifications:variable": ["Oxidation (M)"],
        "peptide:missed_cleavages": [2],
        "algorithm:number_top_hits": [1],
        "threads": [1],  # idle OpenMP threads spin, which would count against it
        "out_idXML": [folder / "out.idXML"],
    }
    words = [word for option, values in options.items() for word in (f"-{option}", *values)]
    return timed([OPENPEPXL, *words], {"OPENMS_DISABLE_UPDATE_CHECK": "ON"})

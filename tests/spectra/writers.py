"""Small spectrum files for tests."""

import base64
import zlib

import numpy as np

from annika.spectra.formats import read_scans

CID, HCD, ETD = "MS:1000133", "MS:1000422", "MS:1000598"
MINUTE, SECOND = 'unitAccession="UO:0000031"', 'unitAccession="UO:0000010"'
MZ, INTENSITY = (200.5, 300.25, 400.125), (10.0, 30.0, 20.0)
PEAK_LINES = "200.5 10\n300.25 30\n400.125 20"


def write(folder, content, name="run.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, notes=None, only=None):
    return list(read_scans(write(folder, content), notes, only))


def described(scans):
    """Scans as plain values that can be compared."""
    return [
        (s.index, s.native_id, s.number, s.precursor_mz, s.charges, s.mz.tolist(), s.intensity.tolist())
        for s in scans
    ]


def ions(settings="PEPMASS=500.25\nCHARGE=3+", peaks=PEAK_LINES):
    return f"BEGIN IONS\n{settings}\n{peaks}\nEND IONS\n"


def term(accession, value="", more=""):
    return "" if value is None else f'<cvParam accession="{accession}" value="{value}" {more}/>\n'


def binary(data, *accessions):
    terms = "".join(map(term, accessions))
    return f"<binaryDataArray>{terms}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>\n"


def array(values, kind):
    return binary(zlib.compress(np.array(values, "<f8").tobytes()), kind, "MS:1000523", "MS:1000574")


def precursor(mz=500.25, charge=3, parent=None, methods=(), isolation=None, more=""):
    reference = "" if parent is None else f' spectrumRef="scan={parent}"'
    return (
        f"<precursor{reference}><isolationWindow>{term('MS:1000827', isolation)}</isolationWindow>"
        f"<selectedIonList><selectedIon>{term('MS:1000744', mz)}{term('MS:1000041', charge)}{more}"
        f"</selectedIon></selectedIonList><activation>{''.join(map(term, methods))}</activation></precursor>"
    )


def spectrum(number, level=2, precursors=None, *, mz=MZ, intensity=None, time=1.0, more="", arrays=None):
    if precursors is None:
        precursors = precursor() if level > 1 else ""
    if arrays is None:
        heights = np.resize(INTENSITY, len(mz)) if intensity is None else intensity
        arrays = array(mz, "MS:1000514") + array(heights, "MS:1000515")
    return (
        f'<spectrum id="scan={number}" defaultArrayLength="{len(mz)}">\n{term("MS:1000511", level)}{more}'
        f"<scanList><scan>{term('MS:1000016', time, MINUTE)}</scan></scanList>"
        f"<precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )


def mzml(*spectra, header=""):
    return (
        f'<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">\n{header}'
        f'<run><spectrumList count="{len(spectra)}">\n{"".join(spectra)}</spectrumList></run>\n</mzML>'
    )


def scan(number, level=2, inner="", precision=32, deflated=False):
    data = np.column_stack([MZ, INTENSITY]).astype(f">f{precision // 8}").tobytes()
    ion = '<precursorMz precursorCharge="3" activationMethod="ETD+SA">500.25</precursorMz>' * (level > 1)
    return (
        f'<scan num="{number}" msLevel="{level}" peaksCount="3" retentionTime="PT1M30S">{ion}\n'
        f'<peaks precision="{precision}" compressionType="{"zlib" if deflated else "none"}">'
        f"{base64.b64encode(zlib.compress(data) if deflated else data).decode()}</peaks>{inner}</scan>\n"
    )


def mzxml(*scans):
    return f"<mzXML><msRun>\n{''.join(scans)}</msRun></mzXML>"

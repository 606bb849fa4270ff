"""The terms of the controlled vocabularies."""

from annika.chemistry.linkers import Linker
from annika.chemistry.unimod import unimod

from .markup import Markup, Value, element

VOCABULARIES = {
    "PSI-MS": "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo",
    "UNIMOD": "http://www.unimod.org/obo/unimod.obo",
    "UO": "http://purl.obolibrary.org/obo/uo.obo",
    "XLMOD": "https://raw.githubusercontent.com/HUPO-PSI/xlmod-CV/main/XLMOD.obo",
}
_PSI_MS = {
    "Arg-C": 1001303,
    "Chymotrypsin": 1001306,
    "cleavable crosslinker stub": 1003346,
    "count of identified proteins": 1002404,
    "crosslink acceptor": 1002510,
    "crosslink donor": 1002509,
    "crosslink spectrum identification item": 1002511,
    "crosslinked PSM-level global FDR": 1003337,
    "crosslinker cleavage characteristics": 1003390,
    "crosslinking search": 1002494,
    "custom unreleased software tool": 1000799,
    "FASTA format": 1001348,
    "FDR applied separately to self crosslinks and protein heteromeric crosslinks": 1003343,
    "fragment mass type average": 1001255,
    "fragment mass type mono": 1001256,
    "group representative": 1002403,
    "identification based on multiple spectra": 1003332,
    "ISB mzXML format": 1000566,
    "leading protein": 1002401,
    "looplink spectrum identification item": 1003329,
    "Lys-C": 1001309,
    "Lys-C/P": 1001310,
    "Lys-N": 1003093,
    "Mascot MGF format": 1001062,
    "mass spectrometer file format": 1000560,
    "modification specificity peptide C-term": 1001190,
    "modification specificity peptide N-term": 1001189,
    "modification specificity protein C-term": 1002058,
    "modification specificity protein N-term": 1002057,
    "ms-ms search": 1001083,
    "multiple peak list nativeID format": 1000774,
    "mzIdentML crosslinking extension document version": 1003385,
    "mzML format": 1000584,
    "mzML unique identifier": 1001530,
    "no threshold": 1001494,
    "parent mass type average": 1001212,
    "parent mass type mono": 1001211,
    "PepsinA": 1001311,
    "protein description": 1001088,
    "protein group passes threshold": 1002415,
    "protein-pair-level global FDR": 1002676,
    "PSM-level FDRScore": 1002355,
    "PSM-level q-value": 1002354,
    "residue-pair ref": 1003344,
    "residue-pair-level global FDR": 1002677,
    "scan number only nativeID format": 1000776,
    "scan start time": 1000016,
    "search engine specific score": 1001153,
    "search tolerance minus value": 1001413,
    "search tolerance plus value": 1001412,
    "spectrum title": 1000796,
    "Trypsin": 1001251,
    "Trypsin/P": 1001313,
    "unknown modification": 1001460,
    "unspecific cleavage": 1001956,
}
_UNITS = {"dalton": "UO:0000221", "minute": "UO:0000031", "parts per million": "UO:0000169"}
# Where XLMOD's name is not the preset's.
_XLMOD_NAMES = {
    "02002": "DSS-d4",
    "02005": "BS2G",
    "02010": "1-ethyl-3-(3-Dimethylaminopropyl)carbodiimide hydrochloride",
    "02063": "BS3-d12",
    "02120": "BuUrBu",
    "02136": "Sulfo-SDA",
    "02208": "DMTMM",
    "02222": "azide-A-DSBSO",
}
_HEAVY_LABELS = {1: 994, 2: 995, 3: 996, 4: 897}  # Unimod's numbers, by a residue's nitrogen atoms


def term(name: str, value: Value = None, unit: str | None = None) -> Markup:
    units = {"unitCvRef": "UO", "unitAccession": _UNITS[unit], "unitName": unit} if unit else {}
    return element(
        "cvParam", cvRef="PSI-MS", accession=f"MS:{_PSI_MS[name]}", name=name, value=value, **units
    )


def modification_term(label: str) -> Markup:
    """For a label of ProForma."""
    known = unimod(label)
    return _unimod(known.accession, label) if known else term("unknown modification", label)


def heavy_term(nitrogens: int) -> Markup:
    return _unimod(_HEAVY_LABELS[nitrogens], f"Label:15N({nitrogens})")


def linker_term(linker: Linker) -> Markup:
    if linker.xlmod is None:
        return term("unknown modification", linker.name)
    name = _XLMOD_NAMES.get(linker.xlmod, linker.name)
    return element("cvParam", cvRef="XLMOD", accession=f"XLMOD:{linker.xlmod}", name=name)


def _unimod(number: int, name: str) -> Markup:
    return element("cvParam", cvRef="UNIMOD", accession=f"UNIMOD:{number}", name=name)

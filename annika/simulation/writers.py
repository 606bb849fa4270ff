"""Simulated scans as MGF or mzML, written one by one."""

import base64
import zlib
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from annika.simulation.instrument import Scan
from annika.simulation.ladders import Array

_TERMS = {
    "MS1 spectrum": 1000579,
    "MSn spectrum": 1000580,
    "ms level": 1000511,
    "positive scan": 1000130,
    "centroid spectrum": 1000127,
    "no combination": 1000795,
    "scan start time": 1000016,
    "isolation window target m/z": 1000827,
    "isolation window lower offset": 1000828,
    "isolation window upper offset": 1000829,
    "selected ion m/z": 1000744,
    "charge state": 1000041,
    "collision-induced dissociation": 1000133,
    "beam-type collision-induced dissociation": 1000422,
    "electron transfer dissociation": 1000598,
    "supplemental beam-type collision-induced dissociation": 1002678,
    "64-bit float": 1000523,
    "32-bit float": 1000521,
    "zlib compression": 1000574,
    "m/z array": 1000514,
    "intensity array": 1000515,
    "custom unreleased software tool": 1000799,
    "instrument model": 1000031,
    "nanoelectrospray": 1000398,
    "orbitrap": 1000484,
    "ion trap": 1000264,
    "detector type": 1000026,
    "Conversion to mzML": 1000544,
}
_ACTIVATIONS = {
    "CID": ["collision-induced dissociation"],
    "HCD": ["beam-type collision-induced dissociation"],
    "ETD": ["electron transfer dissociation"],
    "EThcD": ["electron transfer dissociation", "supplemental beam-type collision-induced dissociation"],
}
_CONFIGURATIONS = {"orbitrap": "IC1", "ion trap": "IC2"}
_MINUTES = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
ISOLATION_HALF_WIDTH = 0.8
COUNT_DIGITS = 9  # room for the number of scans, which is known only at the end


def write_mgf(scans: Iterable[Scan], file: BinaryIO) -> None:
    for scan in scans:
        number = scan.index + 1
        # MGF has no field for the activation. HCD goes without saying, and the others go in the title.
        activation = "" if scan.activation == "HCD" else f" {scan.activation}"
        head = (
            f"BEGIN IONS\nTITLE=simulated.{number}.{number}.{scan.charge}{activation}\nSCANS={number}\n"
            f"RTINSECONDS={scan.minutes * 60:.3f}\nPEPMASS={scan.precursor_mz:.6f}\nCHARGE={scan.charge}+\n"
        )
        peaks = b"%.5f %d\n" * len(scan.peaks.mz) % tuple(np.column_stack(scan.peaks).ravel().tolist())
        file.write(head.encode() + peaks + b"END IONS\n")


def write_mzml(scans: Iterable[Scan], file: BinaryIO) -> None:
    file.write(_head().encode())
    count_place, count = file.tell(), 0
    file.write(b"0" * COUNT_DIGITS + b'" defaultDataProcessingRef="simulation">\n')
    for scan in scans:
        file.write(_spectrum(scan).encode())
        count += 1
    file.write(b"</spectrumList>\n</run>\n</mzML>\n")
    file.seek(count_place)
    file.write(f"{count:0{COUNT_DIGITS}}".encode())


def _term(name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{_TERMS[name]}" name="{name}" value="{value}"{unit}/>\n'


def _head() -> str:
    configurations = "".join(
        f'<instrumentConfiguration id="{name}">\n{_term("instrument model")}<componentList count="3">\n'
        f'<source order="1">\n{_term("nanoelectrospray")}</source>\n'
        f'<analyzer order="2">\n{_term(analyser)}</analyzer>\n'
        f'<detector order="3">\n{_term("detector type")}</detector>\n'
        "</componentList>\n</instrumentConfiguration>\n"
        for analyser, name in _CONFIGURATIONS.items()
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">\n'
        '<cvList count="2">\n'
        '<cv id="MS" fullName="PSI-MS" URI="http://purl.obolibrary.org/obo/ms.obo"/>\n'
        '<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>\n</cvList>\n'
        f"<fileDescription>\n<fileContent>\n{_term('MS1 spectrum')}{_term('MSn spectrum')}</fileContent>\n"
        '</fileDescription>\n<softwareList count="1">\n<software id="annika" version="1">\n'
        f"{_term('custom unreleased software tool', 'annika simulate')}</software>\n</softwareList>\n"
        f'<instrumentConfigurationList count="2">\n{configurations}</instrumentConfigurationList>\n'
        '<dataProcessingList count="1">\n<dataProcessing id="simulation">\n'
        f'<processingMethod order="0" softwareRef="annika">\n{_term("Conversion to mzML")}'
        "</processingMethod>\n</dataProcessing>\n</dataProcessingList>\n"
        '<run id="simulated" defaultInstrumentConfigurationRef="IC1">\n<spectrumList count="'
    )


def _native_id(scan: Scan) -> str:
    return f"controllerType=0 controllerNumber=1 scan={scan.index + 1}"


def _spectrum(scan: Scan) -> str:
    return (
        f'<spectrum index="{scan.index}" id="{_native_id(scan)}" defaultArrayLength="{len(scan.peaks.mz)}">\n'
        f"{_term('MSn spectrum' if scan.parent else 'MS1 spectrum')}{_term('ms level', scan.level)}"
        f"{_term('positive scan')}{_term('centroid spectrum')}"
        f'<scanList count="1">\n{_term("no combination")}'
        f'<scan instrumentConfigurationRef="{_CONFIGURATIONS[scan.analyser.name]}">\n'
        f"{_term('scan start time', f'{scan.minutes:.5f}', _MINUTES)}</scan>\n</scanList>\n"
        f"{_precursor(scan, scan.parent) if scan.parent else ''}"
        f'<binaryDataArrayList count="2">\n{_binary(scan.peaks.mz.astype("<f8"), "m/z array")}'
        f"{_binary(scan.peaks.intensity.astype('<f4'), 'intensity array')}</binaryDataArrayList>\n"
        "</spectrum>\n"
    )


def _precursor(scan: Scan, parent: Scan) -> str:
    mz = f"{scan.precursor_mz:.6f}"
    return (
        f'<precursorList count="1">\n<precursor spectrumRef="{_native_id(parent)}">\n<isolationWindow>\n'
        f"{_term('isolation window target m/z', mz)}"
        f"{_term('isolation window lower offset', ISOLATION_HALF_WIDTH)}"
        f"{_term('isolation window upper offset', ISOLATION_HALF_WIDTH)}</isolationWindow>\n"
        f'<selectedIonList count="1">\n<selectedIon>\n{_term("selected ion m/z", mz)}'
        f"{_term('charge state', scan.charge) if scan.charge else ''}</selectedIon>\n</selectedIonList>\n"
        f"<activation>\n{''.join(map(_term, _ACTIVATIONS[scan.activation]))}</activation>\n"
        "</precursor>\n</precursorList>\n"
    )


def _binary(values: Array, name: str) -> str:
    text = base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()
    return (
        f'<binaryDataArray encodedLength="{len(text)}">\n{_term(f"{values.itemsize * 8}-bit float")}'
        f"{_term('zlib compression')}{_term(name)}<binary>{text}</binary>\n</binaryDataArray>\n"
    )

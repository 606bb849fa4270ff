import gzip
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from annika import InputError
from annika.runtime import files
from annika.spectra.batch import SpectrumBatch
from annika.spectra.formats import centroids, file_names, read_scans, records
from annika.spectra.groups import Grouper
from tests.spectra.writers import described, ions, mzml, mzxml, precursor, read, scan, spectrum, write

LEVELS = [1, 2, 3, 2] * 2
SAMPLES = {
    "mgf": "".join(ions(f"TITLE=a.{n}.{n}.2\nPEPMASS=50{n}.5\nCHARGE=2+\nRTINSECONDS=3") for n in range(8)),
    "mzml": mzml(*(spectrum(n, level, precursor(parent=n - 1)) for n, level in enumerate(LEVELS))),
    "mzxml": mzxml(*(scan(n, level) for n, level in enumerate(LEVELS))),
}
each_format = pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)


@each_format
def test_only_gives_the_scans_at_those_positions(tmp_path, text):
    every = read(tmp_path, text)
    assert [found.index for found in every] == list(range(8))
    assert described(read(tmp_path, text, only={0, 5, 7})) == described([every[0], every[5], every[7]])
    assert read(tmp_path, text, only=set()) == []


@each_format
def test_scans_that_are_not_asked_for_are_not_parsed(tmp_path, text):
    damaged = text.replace("500.", "five", 1)
    assert [found.index for found in read(tmp_path, damaged, only={6})] == [6]
    with pytest.raises(InputError, match="five"):
        read(tmp_path, damaged)


@each_format
def test_chunk_boundaries_do_not_matter(tmp_path, text, monkeypatch):
    expected = described(read(tmp_path, text))
    for size in range(90, 150):
        monkeypatch.setattr(files, "CHUNK_BYTES", size)
        assert described(read(tmp_path, text.replace("\n", "\r\n"))) == expected


@each_format
def test_a_file_cut_anywhere_is_an_error(tmp_path, text):
    for end in range(0, len(text), len(text) // 300):
        if not text[:end].rstrip().endswith("END IONS"):  # such an MGF file is whole
            with pytest.raises(InputError):
                read(tmp_path, text[:end])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, gzip.compress(text.encode())[:-9])


JUNK = [
    b"",
    b"\n",
    b" ",
    b"=",
    b"-",
    b".",
    b"e",
    b'"',
    b"<",
    b"/",
    b"\0",
    b"\xff",
    b"9" * 400,
    b"nan",
    b"1e999",
]


def mutated(content, chance):
    for _ in range(chance.randint(1, 3)):
        start, other = chance.randrange(len(content)), chance.randrange(len(content))
        new = chance.choice([*JUNK, chance.randbytes(2), content[other : other + chance.randint(1, 200)]])
        content = content[:start] + new + content[start + chance.choice([0, 1, 1, 5, 50]) :]
    return content


@each_format
@pytest.mark.filterwarnings("error")
def test_any_bytes_give_sound_scans_or_our_own_error(tmp_path, text):
    chance, sound = random.Random(1), 0
    for _ in range(600):
        with suppress(InputError):
            scans = read(tmp_path, mutated(text.encode(), chance))
            batch = SpectrumBatch.from_groups("run", list(Grouper((2,), "HCD", 5).groups(scans)))
            assert np.all((batch.intensity > 0) & np.isfinite(batch.intensity) & np.isfinite(batch.mz))
            assert all(np.all(np.diff(found.mz) >= 0) for found in scans)
            sound += 1
    assert 0 < sound < 600


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_RECORD_BYTES", 10_000)
    monkeypatch.setattr(centroids, "MAX_FRAGMENT_PEAKS", 5)
    with pytest.raises(InputError, match="limit of 10,000 bytes"):
        read(tmp_path, ions() + "\n" * 20_000)
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        read(tmp_path, gzip.compress(ions().encode() * 20_000), only={-1})
    with pytest.raises(InputError, match="6 peaks, over the limit"):
        read(tmp_path, ions(peaks="1 1\n" * 6))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a b.RAW", b"\0\1", 'not begin as a Thermo RAW.*\n  msconvert ".*a b.RAW"'),
        ("a.wiff", b"\0\1", 'SCIEX.*\n  msconvert ".*a.wiff"'),
        ("a.d/analysis.baf", b"", 'Bruker.*BAF.*\n  msconvert ".*a.d"'),
        ("a.d/AcqData/MSScan.bin", b"", "Agilent"),
        ("a.d/other", b"", "has no analysis.tdf"),
        ("analysis.tdf", b"SQLite", "Name its folder"),
        ("a.raw/_FUNC001.DAT", b"", "Waters"),
        ("a.mgf", b" \n", "is empty"),
        ("a.zip", b"PK\x03\x04BEGIN IONS", "zip archive"),
        ("a.fasta", b">P1\nPEPTIDE", "--fasta"),
        ("a.mgf", b"mz,intensity", "no MGF, mzML or mzXML"),
    ],
)
def test_other_formats_are_refused_with_the_fix(tmp_path, name, content, message):
    write(tmp_path, content, name)
    with pytest.raises(InputError, match=message):
        read_scans(tmp_path / name.split("/")[0])


def test_names_have_just_enough_folders():
    paths = [Path("/data", name) for name in ("a/x/run.mgf", "b/x/run.mgf", "b/y/run.mgf", "b/y/other.mgf")]
    names = ["a/x/run.mgf", "b/x/run.mgf", "y/run.mgf", "other.mgf"]
    assert file_names(paths + paths[:1]) == dict(zip(names, paths, strict=True))

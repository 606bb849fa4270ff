import polars as pl
import pytest

from annika import InputError
from annika.simulation import Settings, simulate
from annika.spectra.formats import mzml
from annika.spectra.source import SpectrumSource
from tests.spectra import writers


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    settings = Settings(spectra=200, proteins=4, acquisition="ms3_ion_trap")
    return SpectrumSource.of([simulate(settings, tmp_path_factory.mktemp("source")).spectra])


def sampled(source, size, seed=0):
    return source.sample("spectra.mzML", size, seed).scans.filter(level=2)["spectrum_index"].to_list()


def test_a_sample_is_seeded_and_covers_the_file(source):
    everything, some = sampled(source, 1000), sampled(source, 40)
    assert (len(everything), len(some)) == (200, 40)
    assert some == sampled(source, 40) != sampled(source, 40, seed=1)
    assert 10 < sum(index > everything[100] for index in some) < 30


def test_scans_by_level_and_by_key(source):
    ms1 = [scan.index for scan in source.scans("spectra.mzML", level=1)]
    assert len(ms1) == 20
    keys = pl.DataFrame({"spectrum_file": "spectra.mzML", "spectrum_index": [ms1[3], ms1[1], ms1[3]]})
    assert [scan.index for _, scan in source.at(keys)] == [ms1[1], ms1[3]]
    with pytest.raises(InputError, match="this run did not search it"):
        list(source.at(keys.with_columns(spectrum_file=pl.lit("other.mgf"))))


def test_a_sample_parses_little_else_and_keeps_ms3_scans_with_their_parents(source, monkeypatch):
    parsed, parse = [], mzml._Reader.scan
    monkeypatch.setattr(mzml._Reader, "scan", lambda *arguments: parsed.append(1) or parse(*arguments))
    scans = source.sample("spectra.mzML", 10).scans
    assert len(parsed) < source.outline("spectra.mzML").scans / 4
    assert set(scans.filter(level=3)["analyser"]) == {"ion trap"}
    assert set(scans.filter(pl.col("level") < 3)["analyser"]) == {"orbitrap"}


def test_levels_are_counted_in_any_format(tmp_path):
    texts = writers.ions() * 2, writers.mzxml(writers.scan(1, 1, writers.scan(2)), writers.scan(3))
    source = SpectrumSource.of(
        writers.write(tmp_path, text, str(number)) for number, text in enumerate(texts)
    )
    assert [source.levels(name) for name in source.files] == [{2: 2}, {1: 1, 2: 2}]


@pytest.mark.parametrize(
    ("path", "instrument", "analyser"),
    [
        ("bsa_dss_mm/spectra.mzML", "Q Exactive", "orbitrap"),
        ("dss_d0d12_it/spectra.mzML", "LTQ Orbitrap XL", "ion trap"),
        ("readers/small.mzXML", "LCQ Deca", "ion trap"),
    ],
)
def test_real_files_name_their_instrument(data, path, instrument, analyser):
    source = SpectrumSource.of([data / path])
    (name,) = source.files
    assert (source.outline(name).instrument, next(source.scans(name, 2)).analyser) == (instrument, analyser)

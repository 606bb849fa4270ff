import polars as pl
import pytest

from annika import InputError
from annika.simulation import Settings, simulate
from annika.spectra.source import SpectrumSource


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

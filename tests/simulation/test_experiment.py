import numpy as np
import pytest
from pyteomics import mass

from annika.simulation.elution import envelopes
from annika.simulation.experiment import simulate_experiment
from annika.simulation.experiment_settings import ExperimentSettings
from annika.spectra.formats import read_scans


def test_runs_are_seeded_in_time_order_and_miss_their_share_of_scans(tmp_path):
    settings = ExperimentSettings(replicates=1, spectra=60, proteins=3, missed_share=0.5, time_shift=0)
    one, other = (simulate_experiment(settings, tmp_path / name) for name in "ab")
    assert [run.read_bytes() for run in one.runs] == [run.read_bytes() for run in other.runs]
    scans = list(read_scans(one.runs[0]))
    assert (np.diff([scan.rt_minutes for scan in scans]) >= 0).all()
    assert 15 < sum(scan.level == 2 for scan in scans) < 45


def test_envelopes_are_those_of_a_peptide():
    peptide = "LVNELTEFAKTCVADESHAGFEK"
    lightest = mass.calculate_mass(peptide)
    expected = mass.isotopic_composition_abundance(formula="C[12]111H[1]172N[14]28O[16]38S[32]1")
    assert envelopes(np.array([lightest]))[0, 0] == pytest.approx(expected, rel=0.1)


def test_a_setting_for_several_runs_is_refused_for_one():
    with pytest.raises(ValueError, match="absent_share is for several runs"):
        ExperimentSettings(absent_share=0.1)

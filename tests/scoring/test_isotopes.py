import math

import numpy as np
import pytest

from annika.chemistry.tolerance import Tolerance
from annika.scoring.matches import OFFSET_COSTS
from annika.scoring.queries import PrecursorModel, ms2_queries
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.scan import Scan
from tests.ideal_spectra import PROTON, STEP, Spectrum, crosslink
from tests.spectra.writers import mzml

MASS, CHARGE = 3200.0, 4


def envelope(mass, height=1000.0):
    return [height * (mass / 1850) ** k / math.factorial(k) for k in range(8)]


def evidence(survey, offset, ppm=0.0):
    """For offsets 0 to 3, where the stated precursor is `offset` isotopes too heavy."""

    def scan(index, level, peaks, **more):
        mz, heights = np.array(sorted(peaks.items())).T
        return Scan(index, "", level, mz, heights.astype(np.float32), np.zeros(len(mz), np.int8), **more)

    stated = ((MASS + offset * STEP) / CHARGE + PROTON) * (1 + ppm * 1e-6)
    ms2 = scan(1, 2, {300.0: 1.0}, precursor_mz=stated, charges=(CHARGE,))
    batch = SpectrumBatch.from_groups("run", [PrecursorGroup([ms2], [], survey and scan(0, 1, survey.peaks))])
    queries = ms2_queries(batch, PrecursorModel(Tolerance(ppm=10), 3), Tolerance(ppm=20))
    return queries.spectra.queries["envelope"][0, :4]


def survey_of(isotopes):
    return Spectrum(MASS).add([MASS], 1.0, CHARGE, isotopes)


@pytest.mark.parametrize("offset", range(4))
@pytest.mark.parametrize("ppm", [0, 14])
def test_the_envelope_names_the_offset(offset, ppm):
    found = evidence(survey_of(envelope(MASS)), offset, ppm)
    assert found.argmax() == offset
    assert np.sort(found)[-1] - np.sort(found)[-2] > 2
    assert found.min() > -4  # no MS1 rules an offset out


def test_a_small_peak_below_the_envelope_is_not_its_first():
    assert evidence(survey_of(envelope(MASS)).add([MASS - STEP], 150.0, CHARGE), 0).argmax() == 0


@pytest.mark.parametrize(
    "survey", [None, survey_of([1000.0]), Spectrum(MASS).add([MASS + 0.4], 1.0, CHARGE, [9, 8])]
)
def test_without_an_envelope_the_fixed_costs_hold(survey):
    assert not evidence(survey, 0).any()


def test_a_link_gains_from_the_envelope_that_shows_its_offset(lab):
    spectrum = crosslink()
    survey = Spectrum(spectrum.mass).add([spectrum.mass], 1.0, spectrum.charge, envelope(spectrum.mass))
    spectrum.mass += 2 * STEP
    plain, surveyed = (
        lab.run(mzml(*ms1, spectrum.as_mzml(2))).csms.row(0, named=True)
        for ms1 in ([], [survey.as_mzml(1, 1)])
    )
    assert plain["isotope_offset"] == surveyed["isotope_offset"] == 2
    assert surveyed["lead_over_single"] == pytest.approx(plain["lead_over_single"] + OFFSET_COSTS[2], abs=0.3)

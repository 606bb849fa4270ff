import gc
import os

import pytest

# The workers take the cores, for which numpy's own threads would only compete. Set before it loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)  # as the command line does

from tests.ideal_spectra import Lab  # noqa: E402
from tests.real_data import DATA  # noqa: E402


@pytest.fixture(scope="session")
def data():
    """The folder of real spectra, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the real data sets are absent; set ANNIKA_TEST_DATA to their folder")
    return DATA


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)

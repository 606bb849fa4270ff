import pytest

from tests.ideal_spectra import Lab
from tests.real_data import DATA


@pytest.fixture(scope="session")
def data():
    """The folder of real spectra, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the real data sets are absent; set ANNIKA_TEST_DATA to their folder")
    return DATA


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)

import gzip

import polars as pl
import pytest
from pydantic import ValidationError

from annika import InputError
from annika.workflow.context import Context, Step
from annika_nodes.readers.spectrum_reader import SpectrumReader
from tests.spectra.writers import CID, ETD, ions, mzml, precursor, spectrum, term, write


def started(paths, **parameters):
    node = SpectrumReader(SpectrumReader.Config(paths=paths, **parameters))
    context = Context(Step("spectra", "spectrum_reader", node, {}), [], [], paths[0].parent)
    return node.run(context, **node.prepare(context))["spectra"], context.notes


def scans(paths, **parameters):
    batches, notes = started(paths, **parameters)
    return pl.concat(batch.scans for batch in batches), notes


def cycle(first):
    return [
        spectrum(first, 1),
        spectrum(first + 1, 2, precursor(500 + first, parent=first, methods=[CID])),
        spectrum(first + 2, 2, precursor(700 + first, parent=first, methods=[CID])),
        spectrum(first + 3, 2, precursor(500 + first, parent=first, methods=[ETD])),
        spectrum(first + 4, 3, precursor(300.25, parent=first + 1)),
    ]


def test_batches_hold_whole_groups_whatever_their_size(tmp_path):
    paths = [write(tmp_path, mzml(*cycle(1), *cycle(6), *cycle(11)))]
    whole, notes = scans(paths)
    assert whole["scan"].to_list()[:6] == [2, 4, 5, 1, 3, 1]
    assert notes.counts == {"spectra read": 9, "MS3 scans read": 3}
    for size, lengths in {1: [2, 1] * 3, 3: [3, 3, 3], 4: [5, 4]}.items():
        assert [len(batch) for batch in started(paths, batch_size=size)[0]] == lengths
        assert scans(paths, batch_size=size)[0].equals(whole)


def test_each_batch_is_of_one_file_and_progress_rises_to_one(tmp_path):
    content = (ions() * 4).encode()
    paths = [write(tmp_path, content, "é a/RUN.MGF"), write(tmp_path, gzip.compress(content), "b/RUN.MGF")]
    batches = list(started(paths, batch_size=3)[0])
    names = [batch.scans["spectrum_file"].unique().item() for batch in batches]
    assert names == ["é a/RUN.MGF", "é a/RUN.MGF", "b/RUN.MGF", "b/RUN.MGF"]
    progress = [batch.progress for batch in batches]
    assert progress == sorted(set(progress))
    assert progress[0] > 0 and progress[-1] == 1


def test_every_skipped_scan_is_counted_and_keeps_its_position(tmp_path):
    content = mzml(
        spectrum(1, 1, mz=[]),
        spectrum(2, mz=[]),
        spectrum(3, intensity=[0, 0, 0]),
        spectrum(4, 2, ""),
        spectrum(5, more=term("MS:1000129")),
        spectrum(6, 2, precursor(charge=300)),
        spectrum(7, 3, precursor(parent=2)),
        spectrum(8, 4),
        spectrum(9),
    )
    table, notes = scans([write(tmp_path, content)])
    assert table.filter(level=2)["spectrum_index"].to_list() == [8]
    assert notes.counts == {
        "spectra read": 1,
        "MS3 scans read": 0,
        "skipped: no peaks": 2,
        "skipped: no precursor m/z": 1,
        "skipped: negative ions": 1,
        "skipped: charge above 50": 1,
        "skipped: MS3 without its MS2 scan": 1,
        "skipped: MS level above 3": 1,
    }
    assert len(notes.warnings) == 6


def test_what_a_file_does_not_state_comes_from_the_parameters(tmp_path):
    paths = [write(tmp_path, ions("PEPMASS=500") + ions("PEPMASS=600\nCHARGE=7+\nACTIVATION=CID"))]
    table, notes = scans(paths)
    assert table.select("charges", "activation").rows() == [([2, 3, 4, 5, 6], "HCD"), ([7], "CID")]
    assert "charges 2 to 6" in notes.remarks[0] and "taken as HCD" in notes.remarks[1]
    table, _ = scans(paths, min_assumed_charge=3, max_assumed_charge=4, activation="EThcD")
    assert table.select("charges", "activation").rows() == [([3, 4], "EThcD"), ([7], "CID")]
    with pytest.raises(ValidationError, match="must not be above"):
        SpectrumReader.Config(min_assumed_charge=7)


def test_ms3_window(tmp_path):
    paths = [write(tmp_path, mzml(spectrum(1), spectrum(2, 3, precursor(300.25), time=3)))]
    assert scans(paths)[1].counts["MS3 scans read"] == 1
    assert scans(paths, ms3_window_minutes=1)[1].counts["MS3 scans read"] == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [(mzml(), "no MS2 spectra"), (mzml(spectrum(1, 1)), "no MS2 spectra"), (ions("CHARGE=2"), "PEPMASS")],
    ids=["no scans", "MS1 only", "no precursors"],
)
def test_a_file_with_nothing_to_search_is_an_error(tmp_path, content, message):
    with pytest.raises(InputError, match=f"run.txt has .*{message}"):
        scans([write(tmp_path, content)])


def test_a_later_file_of_the_wrong_format_is_refused_before_the_first_batch(tmp_path):
    with pytest.raises(InputError, match="Thermo RAW"):
        started([write(tmp_path, ions()), write(tmp_path, b"\0", "b.raw")])
    with pytest.raises(InputError, match="tdf_bin cannot be read"):
        started([write(tmp_path, ions()), write(tmp_path, b"", "b.d/analysis.tdf").parent])

import logging
from concurrent.futures import ThreadPoolExecutor

import pytest

from annika import InputError
from annika.workflow.running.batches import Batches
from tests.workflow.bench import BATCHES, SPECTRA, wait_until


def test_nodes_of_a_separate_package_run(bench):
    result = bench.run()
    assert result.csms["score"].to_list() == [505.0 + number for number in range(SPECTRA)]
    assert (result.crosslinks.height, result.protein_pairs.height, result.psms.height) == (2, 1, 0)
    assert (result.out / "tally.txt").read_text() == "20 of 20"
    assert result.warnings == ["a [bold]small[/bold] database"]
    record = bench.record()
    assert (
        set(record["files"]) == set(bench.visible()) == {"csms.csv", "tally.txt", "workflow.yaml", "run.json"}
    )
    assert (record["batches"], record["batches_reused"]) == (BATCHES, 0)
    assert record["nodes"]["search"]["counts"] == {"scored": SPECTRA}
    assert record["nodes"]["database"]["counts"] == {"proteins": 1}
    assert {entry["path"] for entry in record["inputs"]} == {str(bench.spectra), str(bench.fasta)}
    assert len(bench.log("database")) == 1


def test_results_keep_their_order_when_the_first_batch_ends_last(bench):
    bench.run({"batch_size": 7, "persist": True}, threads=1)
    expected = bench.visible()
    bench.forget()
    hold = bench.hold("score 0")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(bench.run, {"persist": True}, threads=3)
        wait_until(lambda: bench.log("score 18") or running.done())
        hold.unlink()
        running.result()
    assert [bench.visible()[name] == expected[name] for name in ("csms.csv", "seen.csv")] == [True, True]
    assert expected["seen.csv"].startswith(b"spectrum_index,note\n0,'=1\n1,")


@pytest.mark.parametrize(("threads", "limit"), [(1, 1), (2, 4)])
def test_the_reader_waits_for_the_searches(bench, monkeypatch, threads, limit):
    hold, collect, ahead = bench.hold("database"), Batches._collect, []

    def watched(batches, leave):
        ahead.append(len(bench.log("read")) - len(bench.kept()))
        if len(batches._under_way) > leave:
            hold.unlink(missing_ok=True)
        collect(batches, leave)

    monkeypatch.setattr(Batches, "_collect", watched)
    bench.run(threads=threads)
    assert max(ahead) == limit


def test_a_list_of_inputs_is_joined(bench):
    assert bench.run({"cut": 514}).csms.height == 5
    bench.edit("spectra: splitter.above", "spectra: [splitter.above, splitter.below]")
    assert bench.run({"cut": 514}).csms["spectrum_index"].to_list() == list(range(SPECTRA))


def test_each_reader_feeds_its_own_nodes(bench):
    bench.write("b.txt", "900 901 902")
    bench.edit("{type: toy_reader}", "{type: toy_reader, params: {paths: a.txt}}")
    bench.edit("  database:", "  more: {type: toy_reader, params: {paths: b.txt}}\n  database:")
    bench.edit("spectra: splitter.above", "spectra: [splitter.above, more]")
    result = bench.run({"cut": 1000}, inputs=None)
    assert result.csms["precursor_mz"].to_list() == [900, 901, 902]
    assert result.record["batches"] == BATCHES + 2
    assert "is read by both 'spectra' and 'more'" in bench.run().warnings[0]


def test_independent_nodes_run_side_by_side(bench):
    bench.edit(
        "  tally:", "  twin: {type: toy_tally, inputs: {results: judge}, params: {prefix: x_}}\n  tally:"
    )
    hold = bench.hold("twin")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(bench.run)
        wait_until(lambda: bench.log("tally") or running.done())
        hold.unlink()
        assert (running.result().out / "x_tally.txt").exists()


def test_a_remark_is_logged_once_and_progress_reaches_the_end(bench, caplog):
    shares = []
    with caplog.at_level(logging.INFO, "annika"):
        bench.run(progress=lambda stage, share: shares.append(share) if stage == "Searching" else None)
    assert caplog.messages.count("Splitting for [red]DSSO") == 1
    assert shares == pytest.approx([number / BATCHES for number in range(1, BATCHES + 1)])


def test_a_failing_database_is_tried_once(bench):
    bench.fail("database", "input")
    with pytest.raises(InputError, match="the toy refuses"):
        bench.run()
    assert len(bench.log("database")) == 1


def test_a_workflow_without_a_validator_has_no_tables(bench):
    bench.write("flow.yaml", "nodes: {spectra: {type: toy_reader}}")
    result = bench.run(fasta=None)
    assert result.record["nodes"]["spectra"]["counts"] == {"spectra read": SPECTRA}
    with pytest.raises(InputError, match="no validator"):
        _ = result.csms

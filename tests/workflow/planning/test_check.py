"""What is refused before any work, and with which words."""

import codecs

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from annika import InputError, Workflow
from annika.workflow.planning.definition import description
from tests.workflow.bench import WORKFLOW

BAD_STUBS = "{name: X, bridge: 100, sites: K, stubs: {a: 10, b: 20}, stub_pairs: [[a, b]]}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 3", "line 1: this annika reads workflows of `version: 1` and"),
        ("nodes:", "node:", "line 4: 'node' is not known .* Did you mean 'nodes'"),
        ("linker: DSSO", "linkr: DSSO", "line 3: 'linkr' is not known .* Did you mean 'linker'"),
        ("linker: DSSO", "linker:DSSO", "line 2: .* a space after the colon"),
        ("DSSO", "DSSSO", "line 3: node 'splitter': linker is 'DSSSO': .* Did you mean 'DSSO'"),
        ("DSSO", BAD_STUBS, "line 3: node 'splitter': linker: stubs a and b add up to 30"),
        ("DSSO", "\n    preset: DSSO\n    site: K", "line 5: .* 'site' is not known .* Did you mean 'sites'"),
        ("DSSO", "{name: X, sites: K}", "line 3: node 'splitter': linker.bridge is missing"),
        ("linker: DSSO", "tolerance: 10", "line 3: .* tolerance is 10: .* a number and a unit"),
        ("toy_reader", "toy_raeder", "line 5: 'toy_raeder' is no node type. Did you mean 'toy_reader'"),
        ("{type: toy_reader}", "{}", "line 5: node 'spectra' needs a `type`"),
        ("toy_reader}", "toy_reader, batch_size: 3}", "line 5: .*parameters go under `params`"),
        ("  database: {", "  SPECTRA: {", "line 6: node 'SPECTRA' is given twice"),
        ("  database: {", "  a.b: {", "line 6: 'a.b' cannot be a node's id"),
        ("mode: fast", "mood: fast", "line 14: 'mood' is not known .* 'search'. Did you mean 'mode'"),
        (
            "mode: fast",
            "mode: slow",
            "line 14: node 'search': mode is 'slow': it should be 'fast' or 'EThcD'",
        ),
        ("mode: fast", "mode: fast\n      MODE: fast", "line 15: 'mode' is given twice"),
        (
            "mode: fast",
            "offsets:\n      - 1\n      - x",
            "line 16: .* offsets is 'x': it should be a valid int",
        ),
        ("mode: fast", "offsets: true", "line 14: .* it should be a valid integer"),
        ("mode: fast", "offsets:", "line 14: .* offsets is empty: it should be a list"),
        ("mode: fast", "linker: DSBU", "line 14: node 'search' has another linker than node 'splitter'"),
        ("fdr: 0.01", "fdr: 5", "line 18: node 'judge': fdr is 5: .* For 5%, write 0.05"),
        ("fdr: 0.01", "fdr: 0,01", "line 18: .* decimal point"),
        ("{fdr: 0.01}", "\n      fdr: 0,01", "line 19: .* decimal point"),
        ("{fdr: 0.01}", "\n      fdr: 1%", "line 19: .* For 1%, write 0.01"),
        ("fdr: 0.01", "prefix: ../x", "line 18: node 'judge': prefix is '../x'"),
        ("{csms: search}", "{csm: search}", "line 17: 'csm' is not known .* Did you mean 'csms'"),
        ("{csms: search}", "{csms: serch}", "line 17: .* 'serch' is no node. Did you mean 'search'"),
        ("{csms: search}", "{}", "line 15: input 'csms' of node 'judge' is not connected"),
        ("{csms: search}", "{csms: [search, search.csms]}", "line 17: .* lists one source twice"),
        (
            "{csms: search}",
            "{csms: spectra}",
            "takes csms, but spectra.spectra gives spectra. Use search.csms",
        ),
        ("{csms: search}", "{csms: tally}", "node 'tally' has no output"),
        ("splitter.above", "splitter.abov", "line 12: .* has no output 'abov'. Did you mean 'above'"),
        ("database: database}", "database: [database, database]}", "line 12: .* takes one source"),
        ("{spectra: spectra}", "{spectra: splitter}", "line 7: the nodes form a cycle: splitter -> splitter"),
        (
            "  tally:",
            "  again: {type: toy_judge, inputs: {csms: search}}\n  tally:",
            "line 19: node 'again' and node 'judge' would both write csms.csv",
        ),
        (
            "  tally:",
            "  narrow: {type: toy_narrower, inputs: {csms: search}}\n"
            "  second: {type: toy_scorer, inputs: {spectra: spectra, database: search}}\n  tally:",
            "line 20: .* takes database, but search.csms gives csms. Use .* or narrow.database",
        ),
    ],
)
def test_a_fault_is_explained_with_its_line(bench, old, new, message):
    bench.edit(old, new)
    with pytest.raises(InputError, match=message) as fault:
        Workflow.load(bench.workflow)
    assert str(fault.value).startswith(str(bench.workflow))
    assert "\n" not in str(fault.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no `nodes`"),
        ("- a", "lines of `key: value`"),
        pytest.param("#" * 1_000_001, "limit", id="big"),
    ],
)
def test_a_file_that_is_no_workflow(bench, text, message):
    with pytest.raises(InputError, match=message):
        Workflow.load(bench.write("other.yaml", text))


def test_an_unknown_name(bench):
    with pytest.raises(InputError, match="neither a file nor a shipped workflow"):
        Workflow.load("nothing")


def test_two_packages_that_offer_one_type(bench, monkeypatch):
    bench.write("other/rival-1.dist-info/METADATA", "Name: rival\nVersion: 1\n")
    bench.write("other/rival-1.dist-info/entry_points.txt", "[annika.nodes]\ntoy_judge = rival:Judge\n")
    monkeypatch.syspath_prepend(bench.folder / "other")
    with pytest.raises(InputError, match="is both rival:Judge and toy_nodes:Judge"):
        Workflow.load(bench.workflow)


def test_the_graph_is_drawn_and_nothing_runs(bench):
    assert Workflow.load(bench.workflow).check().splitlines() == [
        "spectra (toy_reader)",
        "`- splitter (toy_splitter) <- spectra.spectra",
        "   `- search (toy_scorer) <- splitter.above, database.database",
        "      `- judge (toy_judge) <- search.csms => csms.csv",
        "         `- tally (toy_tally) <- judge.results => tally.txt",
        "database (toy_database)",
    ]
    assert not bench.log()


@pytest.mark.parametrize(
    "stored",
    [
        codecs.BOM_UTF8 + WORKFLOW.replace("\n", "\r\n").encode(),
        WORKFLOW.encode("utf-16"),
        ("# für Müller\n" + WORKFLOW).encode("cp1252"),
        WORKFLOW.replace("  ", "\u00a0\u00a0").encode(),
    ],
    ids=["BOM and CRLF", "UTF-16", "cp1252", "pasted from a web page"],
)
def test_ways_of_saving_a_workflow(bench, stored):
    drawing = Workflow.load(bench.workflow).check()
    bench.workflow.write_bytes(stored)
    assert Workflow.load(bench.workflow).check() == drawing


def test_a_value_in_the_windows_code_page(bench):
    text = "# für uns\n" + WORKFLOW.replace("fdr: 0.01", "prefix: Müller_")
    bench.workflow.write_bytes(text.encode("cp1252"))
    bench.run()
    assert (bench.out / "Müller_csms.csv").exists()


def test_a_workflow_describes_itself(bench):
    assert description(bench.write("a.yaml", "# First.\n# Second.\n" + WORKFLOW)) == "First."
    assert description(bench.write("b.yaml", "# First.\ndescription: Mine\n" + WORKFLOW)) == "Mine"


PIECES = st.sampled_from([b"", b"[]", b"{}", b"~", b"-1", b"1e999", b"[[1]]", b"{a: {b: 1}}", b"true", b"'"])


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.tuples(st.integers(0, 999), PIECES | st.binary(max_size=4)), min_size=1, max_size=2))
def test_any_damage_gives_a_workflow_or_a_message(bench, changes):
    words = WORKFLOW.replace("}", " }").replace("\n", " \n").encode().split(b" ")
    filled = [position for position, word in enumerate(words) if word.strip()]
    for choice, piece in changes:
        words[filled[choice % len(filled)]] = piece
    bench.workflow.write_bytes(b" ".join(words))
    try:
        assert "toy_" in Workflow.load(bench.workflow).check()
    except InputError as error:
        assert str(error).startswith(str(bench.workflow))

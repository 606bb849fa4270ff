"""Workflow files of version 1, which had a `refiner` node."""

from pathlib import Path

import pytest

from annika import InputError, Workflow

RELEASED = Path(__file__).parents[2] / "release/v2/workflows"


def plan(folder, *edits, name="dsso_ms2", overrides=None):
    text = (RELEASED / f"{name}.yaml").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (path := folder / "flow.yaml").write_text(text)
    return Workflow.load(path, overrides)._plan()


def has_priors(plan):
    return plan.steps["search"].node.config.protein_priors


@pytest.mark.parametrize("path", sorted(RELEASED.glob("ds*.yaml")), ids=lambda path: path.stem)
def test_a_released_workflow_searches_as_its_namesake_of_today(path):
    then, now = (Workflow.load(each)._plan() for each in (path, path.stem))
    assert "refiner" not in then.steps and not then.warnings
    assert len(then.schedule.passes) == 1 + 2 * ("refiner" in path.read_text())
    for name in {"search", "rescorer", "validator"} & then.steps.keys():
        assert then.steps[name].inputs == now.steps[name].inputs
        assert then.steps[name].node.config == now.steps[name].node.config


def test_a_refiner_may_have_any_id_and_letter_case(tmp_path):
    edits = [("type: refiner", "TYPE: Refiner"), ("refiner.psms", "SECOND.PSMS"), ("refiner", "second")]
    migrated = plan(tmp_path, *edits)
    assert migrated.steps["validator"].inputs["psms"] == (("search", "psms"),) and has_priors(migrated)


def test_a_node_between_the_search_and_its_refiner_stays_in_the_flow(tmp_path):
    between = ("  refiner:", "  early: {type: rescorer, inputs: {csms: search}}\n  refiner:")
    migrated = plan(tmp_path, ("      csms: search\n", "      csms: early\n"), between)
    assert migrated.steps["rescorer"].inputs["csms"] == (("early", "csms"),) and has_priors(migrated)


def test_a_refiner_with_other_spectra_than_its_search_is_pointed_out(tmp_path):
    fewer = (
        ", detector.other_spectra]\n      database: database\n      csms",
        "]\n      database: database\n      csms",
    )
    (warning,) = plan(tmp_path, fewer).warnings
    assert "'refiner' is now a stage of 'search', and works on that node's spectra" in warning


def test_a_refiner_without_a_search_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match="line 33: node 'refiner' needs the `csms` of a search"):
        plan(tmp_path, ("      csms: search\n", ""))


def test_a_search_without_a_refiner_keeps_its_single_stage_until_it_is_told_otherwise(tmp_path):
    assert not has_priors(plan(tmp_path, name="dss_kojak"))
    assert has_priors(plan(tmp_path, name="dss_kojak", overrides={"search.protein_priors": True}))


@pytest.mark.parametrize("name", ["dsso_ms2", "dss_kojak"])
def test_a_file_that_states_no_version_gets_the_defaults_of_today(tmp_path, name):
    assert has_priors(plan(tmp_path, ("version: 1\n", ""), name=name))


def test_two_searches_with_a_refiner_each_write_a_file_each(tmp_path):
    inputs = "spectra: calibrator, database: database"
    more = (
        f"  other: {{type: two_pass_search, inputs: {{{inputs}}}}}\n"
        f"  again: {{type: refiner, inputs: {{{inputs}, csms: other, psms: other.psms}}}}\n"
    )
    migrated = plan(
        tmp_path, ("  rescorer:", f"{more}  rescorer:"), ("{csms: refiner}", "{csms: [refiner, again]}")
    )
    assert migrated.steps["rescorer"].inputs["csms"] == (("search", "csms"), ("other", "csms"))
    assert {"mass_shifts.csv", "other_mass_shifts.csv"} <= set(migrated.files())

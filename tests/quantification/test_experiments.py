"""Whole experiments with known answers: simulated MS1 scans and made-up matches."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from annika import InputError
from tests.made_up_experiments import LAYOUTS, Injection, made_up

SMALL = {"spectra": 400, "proteins": 14, "crosslink_share": 0.4}
CHANGING = SMALL | {"changed_protein_share": 0.25, "absent_share": 0.15}
IS_TREATED = pl.col("condition") == "treated"
ONLY = pl.col("seen_in").str.ends_with("only")


@pytest.fixture(scope="module")
def experiments(tmp_path_factory):
    """By layout, the experiment and its result."""
    made = {
        name: made_up(tmp_path_factory.mktemp("experiment"), files, seed=seed, **CHANGING)
        for seed, (name, files) in enumerate(LAYOUTS.items(), 1)
    }
    return {name: (experiment, experiment.quantified()) for name, experiment in made.items()}


def errors(experiment, result):
    changes = experiment.changes(result).filter(pl.col("true").is_finite())
    return (changes["log2_ratio"] - changes["true"]).drop_nulls().abs()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_right_ratios_and_transfers_into_each_file(experiments, layout):
    experiment, result = experiments[layout]
    assert len(errors(experiment, result)) > 40
    assert errors(experiment, result).median() < 0.15
    assert set(result.ions.filter(source="transferred")["spectrum_file"]) == set(result.design.files)


def test_a_links_own_change_is_called_and_its_proteins_is_not(experiments):
    changes = pl.concat(experiment.changes(result) for experiment, result in experiments.values())
    tested, is_called = changes.drop_nulls("corrected_p_value"), pl.col("corrected_adjusted_p_value") <= 0.05
    changed = tested.filter(pl.col("own") != 0)
    assert len(changed.filter(is_called)) >= 0.9 * len(changed) > 25
    assert (tested.filter(is_called)["own"] == 0).mean() <= 0.05
    followers = changes.filter(pl.col("true").abs() == 2, own=0).drop_nulls("corrected_p_value")
    assert (followers["adjusted_p_value"] <= 0.05).mean() > 0.9
    assert followers["corrected_log2_ratio"].abs().median() < 0.2


def test_a_link_whose_protein_has_no_linear_peptide_says_so(experiments):
    experiment, result = experiments["one file"]
    protein = result.changes_table()["group_a"].mode().min()
    results = replace(experiment.results, psms=experiment.results.psms.filter(pl.col("group") != protein))
    changes = replace(experiment, results=results).quantified().changes_table().drop_nulls("log2_ratio")
    its = changes.filter((pl.col("group_a") == protein) | (pl.col("group_b") == protein))
    assert len(its) > 3 and its["corrected_log2_ratio"].count() == its["corrected_p_value"].count() == 0
    assert its["correction_note"].str.contains(f"{protein}.* was not measured").fill_null(False).all()
    assert (changes["correction_note"].is_null() == changes["corrected_log2_ratio"].is_not_null()).all()


def test_only_is_claimed_for_absent_links_and_never_against_an_identification(experiments):
    experiment, result = experiments["one file"]
    changes = experiment.changes(result)
    gone = changes.filter(pl.col("true").is_infinite())
    assert len(gone.filter(seen_in="reference only")) >= 0.8 * len(gone) > 3

    # One of them gets a CSM in a treated run, where it has no peak.
    analyte = gone.filter(ONLY)["analyte"][0]
    link = result.compared["crosslink"].analytes["crosslink_id"][analyte]
    csms = experiment.results.csms
    extra = csms.filter(crosslink_id=link).head(1).with_columns(spectrum_file=pl.lit("treated_1_1.mzML"))
    results = replace(experiment.results, csms=pl.concat([csms, extra]))
    links = replace(experiment, results=results).quantified().compared["crosslink"]
    row = links.changes.filter(analyte=analyte)
    assert row.select("seen_in", "samples", "identified_samples").row(0) == ("both", 0, 1)
    sources = links.quantities.filter(IS_TREATED, analyte=analyte).select("intensity", "source").rows()
    assert sources == [(None, "identified, not measured"), (None, None), (None, None)]


def without(experiment, files):
    """The experiment, had these files never been acquired."""
    kept = ~pl.col("spectrum_file").is_in(files)
    results = experiment.results
    source = {name: file for name, file in experiment.source.files.items() if name not in files}
    return replace(
        experiment,
        results=replace(results, csms=results.csms.filter(kept), psms=results.psms.filter(kept)),
        source=replace(experiment.source, files=source),
        design=experiment.design.filter(~pl.col("file").is_in(files)),
    )


@pytest.mark.parametrize(("layout", "part"), [("fractions", "fraction 2"), ("two voltages", "-60 V")])
def test_a_missing_file_biases_no_ratio_and_proves_no_absence(experiments, layout, part):
    experiment = without(experiments[layout][0], [f"treated_{number}_2.mzML" for number in "123"])
    result = experiment.quantified()
    assert any(f"{part} of treated_1, treated_2, treated_3" in text for text in experiment.notes.warnings)
    assert len(errors(experiment, result)) > 15
    assert errors(experiment, result).quantile(0.9) < 0.45
    present = experiment.changes(result).filter(pl.col("true") >= 0)
    assert len(present.filter(seen_in="inconclusive")) > 5
    assert present.filter(ONLY).is_empty()


def test_unequal_numbers_of_files_need_the_column_fraction(experiments):
    repeated, fractions = experiments["repeated injection"][0], experiments["fractions"][0]
    for experiment in (repeated, without(fractions, ["control_2_1.mzML"])):
        with pytest.raises(InputError, match=r"has [23] files, but .* Which files are fractions, and which"):
            experiment.quantified(experiment.design.drop("fraction"))


def test_equal_numbers_of_files_are_added_up_and_are_no_fractions_to_msstats(experiments):
    experiment, _ = experiments["fractions"]
    result = experiment.quantified(experiment.design.drop("fraction"))
    assert errors(experiment, result).median() < 0.2
    assert "Fraction" not in pl.read_csv(experiment.folder / "msstats.csv").columns


def test_msstats_gets_the_designs_fractions(experiments):
    experiment, _ = experiments["repeated injection"]
    written = pl.read_csv(experiment.folder / "msstats.csv").select("Run", "Fraction").unique()
    assert sorted(written.rows()) == sorted(experiment.design.select("file", "fraction").rows())


def test_repeats_in_one_sample_and_fractions_in_another_are_not_added_up(tmp_path):
    def files(sample):
        return [Injection(1), Injection(1 if "treated" in sample else 2)]

    experiment = made_up(tmp_path, files, replicates=1, **SMALL)
    with pytest.raises(InputError, match="'treated_1' hold the same ions, but those of 'control_1' do not"):
        experiment.quantified(experiment.design.drop("fraction"))


def test_mgf_files_give_the_samples_that_identified_each_link(tmp_path):
    def files(sample):
        return [Injection()] * (2 if sample == "control_1" else 1)

    experiment = made_up(tmp_path, files, mgf=True, **CHANGING)
    result = experiment.quantified(experiment.design.drop("fraction"))
    csms = experiment.results.csms.join(experiment.design, left_on="spectrum_file", right_on="file")
    sample = pl.col("sample")
    expected = csms.group_by("crosslink_id").agg(
        identified_samples=sample.filter(IS_TREATED).n_unique(),
        identified_reference_samples=sample.filter(~IS_TREATED).n_unique(),
    )
    written = pl.read_csv(tmp_path / "changes.csv")
    assert sorted(written.select(expected.columns).rows()) == sorted(expected.rows())
    assert written["log2_ratio"].count() == 0
    assert set(result.compared["crosslink"].quantities["source"]) == {"identified, not measured", None}
    # Links that are there are often missed by one condition, and are not claimed for the other.
    present = experiment.changes(result).filter(pl.col("true").is_finite())
    assert len(present.filter(seen_in="inconclusive")) > 3 and present.filter(ONLY).is_empty()


def test_chosen_comparisons_of_three_paired_conditions(tmp_path):
    experiment = made_up(tmp_path, conditions=3, replicates=2, **SMALL)
    design = experiment.design.with_columns(donor=pl.col("sample").str.tail(1))
    result = experiment.quantified(design, comparisons=[["Treated2", "treated1"], ["control", "treated1"]])
    assert "The samples are paired: conditions are compared within each pair." in result.description
    true = experiment.truth.filter(kind="crosslink").pivot("condition", index="name", values="true")
    changes = result.compared["crosslink"].changes.join(result.names.filter(kind="crosslink"), on="analyte")
    changes = changes.join(true, on="name")
    assert set(changes["reference"]) == {"treated1"}
    expected = {"treated2": pl.col("treated2") - pl.col("treated1"), "control": -pl.col("treated1")}
    for condition, ratio in expected.items():
        own = changes.filter(ratio != 0, condition=condition)
        assert own.select((pl.col("log2_ratio") - ratio).abs().median()).item() < 0.25
    assert set(pl.read_csv(tmp_path / "msstats.csv")["BioReplicate"]) == {1, 2}
    with pytest.raises(InputError, match=r"names 'treated', which is no condition .* 'treated\d'"):
        experiment.quantified(comparisons=["treated", "control"])


def test_a_deuterated_linker_holds_its_fdr_with_no_label_swap(tmp_path):
    experiment = made_up(tmp_path, linker="DSS", second_linker="DSS-d12", spectra=1500)
    changes = experiment.changes(experiment.quantified())
    calls = changes.filter(pl.col("adjusted_p_value") <= 0.05)
    assert np.mean(calls["true"].to_numpy() == 0) <= 0.05
    assert len(calls) >= 0.85 * len(changes.filter(pl.col("true") != 0)) > 30
    assert changes["corrected_log2_ratio"].count() == 0


@pytest.mark.parametrize("emptied", [["csms", "crosslinks"], ["psms"], ["csms", "crosslinks", "psms"]])
def test_a_search_that_found_little_still_gets_its_tables(tmp_path, emptied):
    experiment = made_up(tmp_path, replicates=1, spectra=100, proteins=3)
    results = replace(
        experiment.results, **{name: getattr(experiment.results, name).clear() for name in emptied}
    )
    replace(experiment, results=results).quantified()
    changes = pl.read_csv(tmp_path / "changes.csv")
    assert len(changes) == len(results.crosslinks)
    assert changes["corrected_log2_ratio"].count() == 0


def test_one_condition_is_measured_and_not_compared(tmp_path):
    experiment = made_up(tmp_path, replicates=1, spectra=100, proteins=3)
    result = experiment.quantified(experiment.design.with_columns(condition=pl.lit("all")))
    assert result.changes_table().is_empty()
    assert result.compared["crosslink"].quantities["intensity"].count() > 10

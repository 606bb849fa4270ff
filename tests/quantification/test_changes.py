"""The table of changes, from made-up values."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from annika.quantification.changes import Contrasts, ProteinEnd
from annika.quantification.channels import Channels
from annika.quantification.design import Comparison, Design
from annika.quantification.presence import Sightings

IS_TREATED = np.array([0, 0, 0, 1, 1, 1])


def changes(logs, *proteins, pairs=None, matches=None, widths=None):
    """Three controls and three treated samples. `proteins` has the values at each end of the links."""
    rows = {"spectrum_file": [*"abcdef"], "sample": [*"abcdef"], "condition": [*"cccttt"]}
    design = Design(
        Path(),
        pl.DataFrame(rows).with_columns(pair=pl.Series(pairs or [None] * 6), channel=pl.col("condition")),
    )
    matches = (~np.isnan(logs)).astype(int) if matches is None else matches
    sightings = Sightings(matches > 0, np.ones(logs.shape, bool), matches, logs, np.full(6, 500), np.zeros(6))
    ends = [
        ProteinEnd(f"_{side}", pl.Series(["P"] * len(logs)), own, own @ (2 * IS_TREATED[:, None] - 1) / 3)
        for side, own in zip("ab", proteins, strict=False)
    ]
    channels = Channels() if widths is None else Channels("linker", ("c",))  # never swapped
    return Contrasts(design, channels, [Comparison("t", "c")]).changes(sightings, widths, ends)


def values(rng, ratios, spread=0.15):
    return 22 + np.outer(ratios, IS_TREATED) + rng.normal(0, spread, (len(ratios), 6))


def test_a_link_between_two_proteins_may_follow_either():
    rng = np.random.default_rng(1)
    links = [2, 1, 0, -2, 4]
    table = changes(values(rng, links, 0.05), values(rng, [2] * 5, 0.05), values(rng, [0] * 5, 0.05))
    assert table["corrected_log2_ratio"].to_list() == pytest.approx([0, 0, 0, -2, 2], abs=0.15)
    assert (table["corrected_adjusted_p_value"] <= 0.05).to_list() == [False, False, False, True, True]


def test_an_unsure_protein_makes_its_links_own_change_unsure():
    link, protein = values(np.random.default_rng(1), [1], 0.05), np.full((1, 6), 20.0)
    assert changes(link, protein)["corrected_p_value"].item() < 0.001
    assert changes(link, protein + np.array([-1, 0, 1, 1, 0, -1]))["corrected_p_value"].item() > 0.2


def test_pairing_takes_out_what_a_pair_shares():
    rng = np.random.default_rng(1)
    logs = values(rng, [1] * 20) + np.tile(rng.normal(0, 2, (20, 3)), 2)
    assert (changes(logs, pairs=[*"xyzxyz"])["adjusted_p_value"] <= 0.05).all()
    assert not (changes(logs)["adjusted_p_value"] <= 0.05).any()


def test_a_heavy_peak_that_is_wider_than_its_light_one_is_no_change():
    logs, widths = values(np.random.default_rng(1), [1.2, 1.2], 0.05), np.outer([0, 0.8], IS_TREATED)
    assert (changes(logs, widths=widths)["adjusted_p_value"] <= 0.05).to_list() == [True, False]


def test_with_no_change_at_most_one_run_in_twenty_has_a_call():
    rng, with_calls = np.random.default_rng(1), 0
    for _ in range(100):
        table = changes(values(rng, np.zeros(200)), values(rng, np.zeros(200)))
        with_calls += table.select(pl.min_horizontal(pl.col("^.*adjusted_p_value$")).min()).item() <= 0.05
    assert with_calls <= 5


def test_a_link_at_the_detection_limit_could_have_been_missed():
    rng = np.random.default_rng(1)
    logs = values(rng, np.zeros(300), 0.4) + rng.normal(0, 2, (300, 1))
    logs[:3] = [[26] * 3 + [0] * 3, [20.1] * 3 + [0] * 3, [24] * 3 + [0] * 3]
    logs[logs < 20] = np.nan
    # The third link's protein falls so far that the link would be under the limit.
    table = changes(logs, values(rng, np.r_[0, 0, -6, np.zeros(297)]))
    assert table["seen_in"][:3].to_list() == ["reference only", "inconclusive", "inconclusive"]
    assert not table["seen_in"][3:].str.ends_with("only").any()


def test_two_spectra_of_a_link_that_is_hard_to_trace_prove_no_absence():
    logs, matches = values(np.random.default_rng(1), np.zeros(300)), np.ones((300, 6), int)
    logs[0, 1:], matches[0, 2:] = np.nan, 0
    assert changes(logs, matches=matches)["seen_in"][0] == "inconclusive"


def test_identifications_alone_prove_an_absence_where_replicates_agree():
    matches = np.full((40, 6), 3)
    matches[0, 3:] = matches[1, :3] = 0
    table = changes(np.full((40, 6), np.nan), matches=matches)
    assert table["seen_in"][:3].to_list() == ["reference only", "condition only", "both"]

"""The model of CSMs, links and protein pairs: out of fold, and as shipped where decoys are few."""

import numpy as np
import polars as pl
import pytest

from annika.confidence.model import Feature, Labels, Model

MODEL = Model({"stated": Feature(pl.col("stated"), 1.0)})
LABELS = Labels(pl.col("decoy").cast(pl.Int8), pl.lit("one class"), pl.col("molecule"))


def matches(count, overstated=0):
    random = np.random.default_rng(0)
    true_odds = random.normal(0, 4, count)
    # Right target, wrong target or decoy, as e^z : 1 : 1.
    kind = (random.random(count) * (np.exp(true_odds) + 2) - np.exp(true_odds)) // 1
    columns = {"stated": true_odds + overstated, "wrong": kind >= 0, "decoy": kind == 1}
    return pl.DataFrame(columns).with_row_index("molecule")


@pytest.mark.parametrize("overstated", [0, 3])
def test_many_decoys_correct_the_shipped_weights(overstated):
    table = matches(30_000, overstated)
    targets = table.with_columns(MODEL.cross_validated(table, LABELS).pep).filter(~pl.col("decoy"))
    for limits in ((0.003, 0.03), (0.03, 0.25), (0.25, 0.75)):
        near = targets.filter(pl.col("pep").is_between(*limits))
        assert near["wrong"].mean() == pytest.approx(near["pep"].mean(), rel=0.3)


def test_a_handful_of_matches_keep_the_shipped_weights():
    table = pl.DataFrame({"stated": [9.0, -3.0, -4.0], "decoy": [False, False, True], "molecule": range(3)})
    odds = MODEL.cross_validated(table, LABELS)
    assert odds.evidence == pytest.approx(table["stated"].to_numpy(), abs=0.7)
    assert odds.pep[0] < 0.01 < 0.8 < odds.pep[1]


def test_no_match_is_scored_by_weights_that_saw_its_molecule():
    table = matches(300).with_columns(molecule=pl.col("molecule") // 3)
    changed = table.with_columns(decoy=pl.col("decoy") ^ (pl.col("molecule") == 0))
    before, after = (MODEL.cross_validated(each, LABELS).pep for each in (table, changed))
    assert before[:3].equals(after[:3])
    assert not before.equals(after)


def test_the_order_of_the_matches_plays_no_part():
    table = matches(2000)
    forward, backward = (MODEL.cross_validated(each, LABELS).pep for each in (table, table.reverse()))
    assert forward.equals(backward.reverse())

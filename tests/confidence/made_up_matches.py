"""Tables of CSMs with the log odds that a test names, and the Validator's results for them."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from annika.confidence.features import score_of
from annika.proteins.sequences import Proteins
from annika.results.pairs import with_link_type
from annika.results.schema import CSM_SCHEMA, PSM_SCHEMA, conform
from annika.workflow.context import Context, Step
from annika_nodes.validation.validator import Validator

_CSM = {
    **{"spectrum_file": "run", "rank": 1, "charge": 3, "calculated_mass": 2e3, "link_a": 2, "link_b": 2},
    **{"peptide_a": "AKR", "peptide_b": "CKR", "proteins_a": "A", "proteins_b": "B"},
    **{"protein_link_a": "2", "protein_link_b": "2", "log_odds": 12.0},
    **dict.fromkeys(["decoy_a", "decoy_b", "heavy_a", "heavy_b"], False),
}
_PSM = {"spectrum_file": "singles", "kind": "linear", "decoy": False, "log_odds": 12.0}


def _table(columns, defaults):
    rows = pl.DataFrame(columns).with_row_index("spectrum_index")
    rows = rows.with_columns(
        pl.lit(value).alias(name) for name, value in defaults.items() if name not in columns
    )
    score = score_of(rows["log_odds"].to_numpy())
    return rows.with_columns(penalty=1.0).with_columns(score, score.alias("search_score"))


def csms_of(**columns):
    return conform(with_link_type(_table(columns, _CSM)), CSM_SCHEMA)


def psms_of(**columns):
    rows = _table(columns, _PSM)
    if "protein_start" not in columns:
        rows = rows.with_columns(protein_start=pl.col("proteins").str.replace_all("[^;]+", "1"))
    return conform(rows, PSM_SCHEMA)


def validated(csms, psms=None, proteins=(), **parameters):
    node = Validator(Validator.Config(**parameters))
    known = Proteins(by_accession={protein.accession: protein for protein in proteins})
    with TemporaryDirectory() as folder:
        context = Context(Step("validator", "validator", node, {}), [], [], Path(folder))
        return node.run(context, csms, psms, proteins=known)["results"]

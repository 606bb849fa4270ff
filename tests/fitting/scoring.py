"""The scoring's constants: which peaks are a true peptide's ions, and which of its ions are seen."""

import numpy as np
import polars as pl

from annika import Workflow
from annika.chemistry.proforma import ModifiedPeptide
from annika.results.pairs import PEPTIDE_PAIR
from annika.scoring import ions, odds
from annika.search.annotation import Explained, Linked, annotate
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.formats import read_scans
from tests.fitting.labels import sure

STEPS = 25


def observed(run, work):
    """A table of the sure CSMs' entries and one of their ions, each with `seen`."""
    csms = sure(run.search, run.csms).filter(
        pl.col("peptide_a") != pl.col("peptide_b"), pl.col("linker") != "SDA"
    )
    csms = csms.filter(PEPTIDE_PAIR.is_first_distinct())  # SDA's sites are too unsure to tell its ions apart
    if csms.is_empty():
        return None
    workflow, path, _, overrides = run.search.arguments(work)
    settings = Workflow.load(workflow, overrides)._plan().steps["search"].node.config.settings
    scans = list(read_scans(path, only=set(csms["spectrum_index"])))
    explained = []
    for scan, row in zip(scans, csms.iter_rows(named=True), strict=True):
        scan.activation, scan.charges = row["activation"], (row["charge"],)
        pair = [Linked(ModifiedPeptide.parse(row[f"modified_{side}"]), row[f"link_{side}"]) for side in "ab"]
        explained.append(Explained([scan], pair, row["charge"]))
    hits = annotate(explained, settings.linker, settings.ms2_tolerance).filter(pl.col("series") != "P")
    batch = SpectrumBatch.from_groups("", [PrecursorGroup([scan], []) for scan in scans])
    return _entries(batch, settings.queries(batch).spectra, hits), _ions(csms, hits).with_columns(
        cleaves=bool(settings.linker.stubs)
    )


def _entries(batch, spectra, hits):
    queries = spectra.queries
    scan = np.repeat(np.arange(len(queries)), queries["stop"] - queries["start"])
    entries = pl.from_numpy(spectra.entries[: len(scan)]).with_columns(
        scan=scan,
        **_satellites(spectra),
    )
    seen = hits.filter(isotope=0).select("scan", "peak", "charge", seen=True).unique()
    return (
        # Of two entries for one peak and charge, the lighter is the guess that it is a second isotope.
        entries.unique(["scan", "peak", "charge"], keep="last", maintain_order=True)
        .cast({"charge": pl.Int64})
        .with_columns(peak=pl.col("peak") - pl.lit(pl.Series(batch.offsets)).gather("scan"))
        .join(seen, on=["scan", "peak", "charge"], how="left", maintain_order="left")
        .with_columns(pl.col("seen").fill_null(False))
    )


def _ions(csms, hits):
    rows = [
        (scan, side, series, number, holds_site, peptide[cut - 1], peptide[cut])
        for scan, row in enumerate(csms.iter_rows(named=True))
        for side, (peptide, link) in enumerate((row[f"peptide_{each}"], row[f"link_{each}"]) for each in "ab")
        for cut in range(1, len(peptide))
        for series, number, holds_site in (("b", cut, link <= cut), ("y", len(peptide) - cut, link > cut))
        if holds_site or series == "y" or cut > 1
    ]
    keys = ["scan", "side", "series", "number"]
    table = pl.DataFrame(rows, [*keys, "holds_site", "before", "after"], orient="row")
    seen = table.join(hits.select(*keys, seen=True).unique(), on=keys, how="left", maintain_order="left")
    return seen.with_columns(pl.col("seen").fill_null(False))


def _satellites(spectra):
    bounds = spectra.queries[["start", "stop"]].tolist()
    return {
        name: np.concatenate([_has_parent(spectra.entries[start:stop], losses) for start, stop in bounds])
        for name, losses in (("loss", odds.NEUTRAL_LOSSES), ("a_ion", [odds.CARBONYL]))
    }


def _has_parent(entries, losses):
    own, other = entries[:, None], entries[None, :]
    errors = np.abs((other["mass"] - own["mass"])[..., None] - np.array(losses)).min(axis=2)
    fits = (errors < odds.REACH * own["tolerance"]) & (own["tolerance"] < odds.MAX_PARENT_TOLERANCE)
    return (fits & (other["charge"] == own["charge"]) & (other["intensity"] > own["intensity"])).any(axis=1)


def _design(table, terms, offset):
    x = (
        table.with_columns(offset=offset, **terms)
        .select(pl.col("offset", *terms).cast(pl.Float64))
        .to_numpy()
    )
    return x[:, 1:], x[:, 0], table["seen"].to_numpy()


def _poisson(tables, terms, offset):
    """The log of the factor by which each term multiplies the rate of `seen`, and the mean intercept."""
    x, base, y = (
        np.concatenate(parts) for parts in zip(*(_design(t, terms, offset) for t in tables), strict=True)
    )
    member = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    # A set counts as the root of its spectra, so that no one instrument decides.
    say = np.array([table["scan"].n_unique() for table in tables]) ** 0.5
    x, share = np.c_[x, np.eye(len(tables))[member]], (say.mean() / say)[member]
    weights, ridge = np.zeros(x.shape[1]), np.diag([1.0] * len(terms) + [1e-6] * len(tables))
    for _ in range(STEPS):
        rate = np.exp(x @ weights + base)
        step = np.linalg.solve((x.T * rate * share) @ x + ridge, x.T @ (share * (y - rate)) - ridge @ weights)
        weights += step / max(np.abs(step).max(), 1)
    return dict(zip(terms, weights, strict=False)), np.average(weights[len(terms) :], weights=say)


_GUESSED, _IS_B, _HOLDS = ~pl.col("charge_known"), pl.col("series") == "b", pl.col("holds_site")
POWERS = {
    "depth": (pl.col("depth") + odds.DEPTH_OFFSET).log(),
    "rank": (pl.col("rank") + odds.RANK_OFFSET).log(),
}
PEAK_FACTORS = {
    **{f"guessed charge {charge}": _GUESSED & (pl.col("charge") == charge) for charge in (1, 2, 3)},
    "neutral loss": pl.col("loss"),
    "a ion": pl.col("a_ion"),
}
ION_FACTORS = {
    "b": _IS_B & ~_HOLDS,
    "b with a stub": _IS_B & _HOLDS & pl.col("cleaves"),
    "y with a stub": ~_IS_B & _HOLDS & pl.col("cleaves"),
    "b with the partner": _IS_B & _HOLDS & ~pl.col("cleaves"),
    "y with the partner": ~_IS_B & _HOLDS & ~pl.col("cleaves"),
    "before P": pl.col("after") == "P",
    "after P": pl.col("before") == "P",
    "after G": pl.col("before") == "G",
}
ION_OFFSET = (ions.FULL_RATE_LENGTH / pl.col("number")).clip(0, 1).log()


def scoring_constants(observations):
    entries, listed = zip(*observations, strict=True)
    peaks, intercept = _poisson(entries, POWERS | PEAK_FACTORS, pl.zeros(pl.len()))
    constants = {"base chance": np.exp(intercept), **{f"{name} power": peaks[name] for name in POWERS}}
    constants |= {name: np.exp(peaks[name]) for name in PEAK_FACTORS}
    constants |= {name: np.exp(value) for name, value in _poisson(listed, ION_FACTORS, ION_OFFSET)[0].items()}
    return {name: round(float(value), 2) for name, value in constants.items()}

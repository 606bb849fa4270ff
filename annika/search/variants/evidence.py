"""An open search of the spectra that show a peptide clearly and that the settings fail to explain.

The precursor's mass, less that of one peptide or of a linked pair, is a mass shift. It is tried on each
residue, at each isotope offset. This is the open search of MSFragger and Open-pFind,
confined to clear spectra. No step looks at whether a peptide is a decoy.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from annika.chemistry.masses import mass_of
from annika.chemistry.sites import N_TERM
from annika.chemistry.unimod import COMMON
from annika.proteins.digest import decoy_of
from annika.runtime.compiled import Array
from annika.scoring.costs import CLEAR, LIKELY
from annika.scoring.ions import NO_SITE
from annika.scoring.matches import CROSSLINK, LOOP, MONO, NO_PEPTIDE, OFFSET_COSTS
from annika.scoring.open_shift import TRIAL, localise
from annika.scoring.queries import Queries
from annika.scoring.singles import KIND_COSTS
from annika.search.engine import Engine
from annika.search.variants.partners import (
    HEAVIEST_SHIFT,
    LIGHTEST_SHIFT,
    SHALLOW,
    PartnerSearch,
    open_search,
)
from annika.search.winners import precursor_errors
from annika.spectra.batch import SpectrumBatch

COMMON_MASSES = np.array([mass_of(each.formula) for each in COMMON.values()])
OPEN_MASS_COST = LIKELY  # log odds against a free choice of mass, beside an explanation that needs none
# A run that identifies more molecules is sampled: this many show every shift that is common enough to search.
ENOUGH_MOLECULES = 1500
# Where a shift may lie, besides on a residue or the N-terminus.
ON_LINKER, LABILE = "linker", "labile"

# A spectrum that needs a shift has a row for each plausible mass and site. One that needs none has one row.
EVIDENCE_SCHEMA = pl.Schema(
    {
        "spectrum_file": pl.String(),
        "group": pl.Int64(),
        "peptides": pl.String(),  # the sequence, or a pair's two with `-` between them
        "is_linked": pl.Boolean(),  # whether the molecule holds the linker
        "mass": pl.Float64(),  # of the shift; null without one
        "tolerance": pl.Float64(),  # daltons
        "site": pl.String(),
        "chance": pl.Float64(),  # of this reading, among the spectrum's
        "error": pl.Float64(),  # of the precursor's mass, in tolerances; only without a shift
    }
)


class _Closed(NamedTuple):
    """Each query's best explanation that needs no shift."""

    best: Array  # MATCH
    is_sure: Array

    @classmethod
    def of(cls, engine: Engine) -> Self:
        pairs, singles, level = engine.pairs[:, 0], engine.singles[:, 0], _chance_level(engine)
        best = np.where(pairs["total"] > singles["total"], pairs, singles)
        is_sure = best["total"] >= level
        # Any partner of the right mass has the doublets, so its backbone ions must convince.
        links = np.flatnonzero(is_sure & (best["kind"] == CROSSLINK))
        is_sure[links] = engine.measure(best[links], in_full=False)["evidence"].min(axis=1) >= level
        return cls(best, is_sure)


def sampled_share(votes: pl.DataFrame) -> float:
    """Return the share of a run's spectra that the open search looks at."""
    return min(ENOUGH_MOLECULES / max(votes["molecule"].n_unique(), 1), 1.0)


def sampled(spectra: SpectrumBatch, share: float) -> SpectrumBatch:
    """Return this share, drawn by the last digits of the precursors' m/z so that no file or batch matters."""
    return spectra.filter(pl.lit(spectra.stated_scans["precursor_mz"] * (1000 * np.pi) % 1 < share))


def shift_evidence(queries: Queries, engines: Sequence[Engine]) -> pl.DataFrame:
    """From the engines, one for each linker, that have searched these queries."""
    if not engines[0].space.database.digestion.monoisotopic:
        return EVIDENCE_SCHEMA.to_frame()
    closed = [_Closed.of(engine) for engine in engines]
    is_explained = np.any([each.is_sure & (each.best["offset"] == 0) for each in closed], axis=0)
    readings = []
    for engine, own in zip(engines, closed, strict=True):
        readings += [_closed_readings(engine, own), _open_readings(engine, own, ~is_explained)]
    total, keys = pl.col("total"), queries.table.select("spectrum_file", "group").with_row_index("query")
    return (
        pl.concat(readings, how="diagonal_relaxed")
        .join(keys, on="query", maintain_order="left")
        .filter(total >= total.max().over("group") - LIKELY)
        .sort("group", -total, "peptides", "mass", "site", nulls_last=True)
        # The best reading decides whether the spectrum counts, and whether it needs a shift.
        .filter(
            pl.col("is_sure").first().over("group"),
            pl.col("mass").is_null() == pl.col("mass").first().over("group").is_null(),
        )
        .filter(pl.col("mass").is_not_null() | pl.col("group").is_first_distinct())
        .with_columns(chance=(total - total.max().over("group")).exp())
        .with_columns(pl.col("chance") / pl.col("chance").sum().over("group"))
        .select(*EVIDENCE_SCHEMA)
        .cast(EVIDENCE_SCHEMA)
    )


def _chance_level(engine: Engine) -> float:
    """The evidence that the best of random peptides reaches, if the precursor does not select among them."""
    return max(engine.space.inter_cost, CLEAR)


def _closed_readings(engine: Engine, closed: _Closed) -> pl.DataFrame:
    best, is_sure = (each[closed.best["total"] > 0] for each in closed)
    precursors = engine.queries[best["query"]]
    return pl.DataFrame(
        {
            "query": pl.Series(best["query"], dtype=pl.UInt32),
            "total": best["total"],
            "is_sure": is_sure,
            "peptides": _sequences(engine, best),
            "is_linked": np.isin(best["kind"], (MONO, CROSSLINK)),
            "error": precursor_errors(engine, best) * 1e-6 * precursors["mass"] / precursors["tolerance"],
        }
    )


def _sequences(engine: Engine, matches: Array) -> pl.Series:
    texts = [
        "-".join(sorted(engine.entry(each).peptide.sequence for each in both if each != NO_PEPTIDE))
        for both in matches[["a", "b"]].tolist()
    ]
    return pl.Series(texts, dtype=pl.String)


def _open_readings(engine: Engine, closed: _Closed, wanted: Array) -> pl.DataFrame:
    # A sure match with an isotope offset may have a shift of about a dalton instead, as from deamidation.
    with_offset = closed.best[wanted & closed.is_sure & (closed.best["kind"] != LOOP)]
    unexplained = _promising(engine, _as_molecules(engine, _candidates(engine, wanted & ~closed.is_sure)))
    molecules = np.concatenate([unexplained, _as_molecules(engine, with_offset)])
    trials, masses, costs = _trials(engine, molecules, closed.is_sure[molecules["query"]])
    localise(engine.scorer, engine.space.rules, trials)
    own, partner = trials["evidence"].max(axis=1, initial=-np.inf), trials["partner_evidence"]
    tolerance = engine.queries["tolerance"][trials["query"]]
    is_shifted = np.abs(masses) > tolerance
    others = partner - costs - OPEN_MASS_COST * is_shifted
    is_pair = trials["b"] != NO_PEPTIDE
    is_sure = np.minimum(own - OPEN_MASS_COST, np.where(is_pair, partner, np.inf)) >= _chance_level(engine)
    top = np.zeros(len(engine.queries))
    np.maximum.at(top, trials["query"], own + others)
    has_sure = np.isin(trials["query"], trials["query"][is_sure])
    floor = np.where(has_sure, top[trials["query"]] - LIKELY, np.inf)
    rows, residues = np.nonzero(trials["evidence"] + others[:, None] >= floor[:, None])

    # A peptide that is merely cut elsewhere is no modification, and the spectrum then shows none.
    for row in np.unique(
        rows[(is_sure & is_shifted & (own + others == top[trials["query"]]))[rows]]
    ).tolist():
        is_sure[row] &= not _is_cut_elsewhere(engine, trials["a"][row], masses[row], tolerance[row])
    shown = trials[["query", "a", "b", "site_a", "shift"]][rows]
    letters = [
        engine.entry(peptide).peptide.sequence[at]
        for peptide, at in zip(shown["a"].tolist(), residues.tolist(), strict=True)
    ]
    readings = pl.DataFrame(
        {
            "query": pl.Series(shown["query"], dtype=pl.UInt32),
            "total": trials["evidence"][rows, residues] + others[rows],
            "is_sure": is_sure[rows],
            "peptides": _sequences(engine, shown),
            "is_linked": shown["site_a"] != NO_SITE,
            "mass": pl.Series(np.where(is_shifted, masses, np.nan)[rows]).fill_nan(None),
            "tolerance": tolerance[rows],
            "site": np.select(
                [shown["shift"] == 0, residues == shown["site_a"]],
                [LABILE, ON_LINKER],
                np.array(letters, str),
            ),
        }
    )
    # No ion tells the first residue from the N-terminus.
    at_start = readings.filter((residues == 0) & (shown["shift"] != 0))
    return pl.concat([readings, at_start.with_columns(site=pl.lit(N_TERM))])


def _candidates(engine: Engine, wanted: Array) -> Array:
    """MATCH: the single peptides and the pairs that the wanted queries may be, whatever their masses."""
    rules, level = engine.space.rules, _chance_level(engine)
    seen = open_search(engine, wanted)
    seen = seen[wanted[seen["query"]] & (seen["total"] >= level - OPEN_MASS_COST)]
    singles = np.tile(seen, (1 + len(rules.mono_links), 1))
    singles["shift"], singles["site_a"][0] = np.r_[0, rules.mono_links][:, None], NO_SITE

    leaders = seen[np.unique(seen["query"], return_index=True)[1]]
    leaders = leaders[leaders["total"] >= level]
    # A modified partner lacks half of its ions, and may stand out only among those that common shifts allow.
    search = PartnerSearch(engine, leaders, SHALLOW)
    partners = np.concatenate([search.of_any_mass(), search.with_shifts(COMMON_MASSES)])
    pairs = leaders[np.searchsorted(leaders["query"], partners["query"])]
    pairs["b"], pairs["site_b"] = partners["a"], partners["site_a"]
    return np.concatenate([singles.ravel(), pairs[pairs["a"] != pairs["b"]]])


def _as_molecules(engine: Engine, matches: Array) -> Array:
    """TRIAL, with no shift yet. A pair comes twice, since either peptide may be the shifted one."""
    turned = matches[matches["b"] != NO_PEPTIDE]
    turned[["a", "site_a", "b", "site_b"]] = turned[["b", "site_b", "a", "site_a"]].copy()
    listed = np.concatenate([matches, turned])
    molecules, names = np.zeros(len(listed), TRIAL), ["query", "a", "site_a", "b", "site_b"]
    molecules[names] = listed[names]
    partner = engine.peptides.mass[listed["b"]] + engine.space.rules.bridge
    molecules["load"] = np.where(listed["b"] == NO_PEPTIDE, listed["shift"], partner)
    return molecules


def _promising(engine: Engine, molecules: Array) -> Array:
    """The molecules that are worth trying at every isotope offset, by how they do at the stated mass."""
    level, is_pair = _chance_level(engine), molecules["b"] != NO_PEPTIDE
    rest = (
        engine.queries["mass"][molecules["query"]] - engine.peptides.mass[molecules["a"]] - molecules["load"]
    )
    in_range = (rest > LIGHTEST_SHIFT) & (rest < HEAVIEST_SHIFT)
    molecules["shift"] = rest * in_range
    tried = molecules[in_range | is_pair]
    localise(engine.scorer, engine.space.rules, tried)
    partner_shows = (tried["b"] == NO_PEPTIDE) | (tried["partner_evidence"] >= level - OPEN_MASS_COST)
    promising: Array = tried[partner_shows & (tried["evidence"].max(axis=1, initial=-np.inf) >= level)]
    return promising


def _trials(engine: Engine, molecules: Array, is_explained: Array) -> tuple[Array, Array, Array]:
    """Each molecule at each isotope offset, with its shift on a residue and as a labile one.

    Also returns the shifts' masses, and the log odds against each trial apart from its peptides. A molecule
    that `is_explained` with an offset is tried only with a shift of about one dalton.
    """
    masses = engine.precursor_masses()[molecules["query"]]
    masses -= (engine.peptides.mass[molecules["a"]] + molecules["load"])[:, None]
    is_pair, in_range = molecules["b"] != NO_PEPTIDE, (masses > LIGHTEST_SHIFT) & (masses < HEAVIEST_SHIFT)
    daltons, is_open = masses.round(), ~is_explained[:, None]
    # Where both peptides show, what is left cannot be a partner, however heavy it is.
    as_labile = is_open & (in_range | (is_pair[:, None] & (masses > 0)))
    as_placed = np.where(is_open, in_range & (daltons != 0), daltons == 1)
    is_placed, rows, columns = np.nonzero(np.stack([as_labile, as_placed]))
    trials, masses, offsets = molecules[rows], masses[rows, columns], engine.offsets[columns]
    trials["shift"] = masses * is_placed
    of_kind = np.where(trials["site_a"] == NO_SITE, 0, KIND_COSTS[MONO])
    costs = np.where(is_pair[rows], engine.space.partner_costs(trials), of_kind)
    costs += OFFSET_COSTS[offsets] - engine.queries["envelope"][trials["query"], offsets]
    return trials, masses, costs


def _is_cut_elsewhere(engine: Engine, index: int, shift: float, tolerance: float) -> bool:
    """Whether the peptide would weigh this much more if it began or ended elsewhere in its protein."""
    database, entry = engine.space.database, engine.entry(int(index))
    protein = database.proteins[engine.peptides.table["family"][index]].sequence
    protein = decoy_of(protein, database.digestion.enzymes) if entry.decoy else protein
    start, length = protein.find(entry.peptide.sequence), len(entry.peptide.sequence)
    if start < 0:
        return False
    residues = database.alphabet.codes.mass[np.frombuffer(protein.encode(), np.uint8) - ord("A")]
    before = np.r_[0, np.nancumsum(residues)]
    moves = np.r_[
        before[start] - np.delete(before, start), np.delete(before, start + length) - before[start + length]
    ]
    return bool((np.abs(moves - shift) <= tolerance).any())

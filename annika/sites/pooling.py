"""Link sites that one spectrum leaves open, settled by the rest of the run. Decoys are treated alike."""

import numpy as np
import polars as pl

from annika.chemistry.proforma import ModifiedPeptide
from annika.results.pairs import with_link_type
from annika.results.schema import SIDES
from annika.runtime.compiled import Array
from annika.sites.chances import (
    UNSEARCHED,
    Sites,
    at_sites,
    chances_by_end,
    chances_text,
    learn_reactivity,
    next_best,
)
from annika.sites.scan import SWAPS, SiteScan, has_scan, letters

# Two spectra of a peptide pair with two sites to choose from show the same one nine times in ten, so one that
# is clear keeps its own. Each further site adds as much to the odds of their differing.
OTHER_SITE_ODDS = 1 / 9
MAX_TEACHERS = 3000  # more matches say nothing new of the reactivities
ROWS_AT_ONCE = 10_000
MOVE_CHANCE = 0.5  # among sites that are all unlikely, one is as good a name for the link as another


def pool_sites(csms: pl.DataFrame, chance_right: Array) -> pl.DataFrame:
    """Weigh each rank-1 CSM's residues again, and move its link if others win. No score changes."""
    is_scanned = csms.select((pl.col("rank") == 1) & has_scan("a") & has_scan("b")).to_series()
    if not is_scanned.any():
        return csms
    rows = csms.select(*_CHANGED, *_READ).filter(is_scanned)
    weight, groups = chance_right[is_scanned.to_numpy()], _groups(rows)
    teachers = np.flatnonzero(weight > 0.5)
    teachers = teachers[:: len(teachers) // MAX_TEACHERS + 1]
    repeats = np.bincount(groups[teachers, 0])[groups[teachers, 0]]
    reactivity = learn_reactivity(_sites(rows[teachers])[1], weight[teachers] / repeats)
    # A peptide pair's spectra stay together. All at once would take gigabytes for a large run.
    part = groups.min(axis=1) % (len(rows) // ROWS_AT_ONCE + 1)
    parts = [np.flatnonzero(part == number) for number in np.unique(part)]
    weighed = pl.concat(_weighed(rows[at], reactivity, groups[at], weight[at]) for at in parts)
    weighed = weighed[np.concatenate(parts).argsort()]

    moved = (weighed["link_a"] != rows["link_a"]) | (weighed["link_b"] != rows["link_b"])
    rows = _relinked(rows, weighed).with_columns(weighed.select("^(site|next)_.*$"))
    rows = _replaced(rows, moved, with_link_type(rows.filter(moved)).select("link_type", "overlapping"))
    return _replaced(csms, is_scanned, rows.select(_CHANGED))


def _sites(rows: pl.DataFrame) -> tuple[SiteScan, Sites]:
    scan = SiteScan.parse(rows)
    return scan, Sites.of(scan, letters([rows[f"peptide_{side}"] for side in SIDES], scan.ends.shape[2]))


def _weighed(rows: pl.DataFrame, reactivity: Array, groups: Array, trust: Array) -> pl.DataFrame:
    """Each row's best sites as `link_a` and `link_b`, with their chances and the counts of their ions."""
    scan, sites = _sites(rows)
    priors = sites.priors(reactivity)
    weights = priors * sites.likelihood
    # Which of two copies of a peptide is `a` says nothing, so their sites cannot be compared.
    differ = groups[:, 0] != groups[:, 1]
    weights *= _from_others(
        priors, weights, np.unique(groups, return_inverse=True)[1].reshape(-1, 2), trust * differ
    )

    old = rows.select("link_a", "link_b").to_numpy() - 1
    chances = chances_by_end(weights).sum(axis=0)
    new = np.where(differ[:, None], _best_sites(weights * (sites.kind < UNSEARCHED), chances, old), old)
    columns = {name: at_sites(values, new) for name, values in scan._asdict().items()}
    columns |= {
        "link": new + 1,
        "site_probability": at_sites(chances, new),
        "next_link": next_best(chances, scan, new) + 1,
    }
    table = pl.DataFrame(
        {f"{name}_{side}": both[:, n] for name, both in columns.items() for n, side in enumerate(SIDES)}
    )
    return table.with_columns(
        pl.col("^site_probability_.$").cast(pl.Float32),
        pl.col("^(next_)?link_.$").cast(pl.Int32).replace(0, None),
        **{
            f"site_chances_{side}": chances_text(chances[:, n], np.ones(len(rows), bool))
            for n, side in enumerate(SIDES)
        },
    )


_READ = [f"{name}_{side}" for name in ("peptide", "heavy", "decoy", "site_scan") for side in SIDES]
_CHANGED = [
    "link_type",
    "overlapping",
    *(
        f"{name}_{side}"
        for side in SIDES
        for name in (
            *("link", "proteins", "protein_link", "modified"),
            *("next_link", "site_probability", "site_chances"),
            *("missed_cleavages", "matched_ions", "coverage", "longest_run"),
        )
    ),
]


def _replaced(table: pl.DataFrame, where: pl.Series, new: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(table[column.name].clone().scatter(where.arg_true(), column) for column in new)


def _groups(rows: pl.DataFrame) -> Array:
    """By match and side, a number for the peptide with this partner."""
    a, b = (pl.concat_str(f"peptide_{side}", f"heavy_{side}") for side in SIDES)
    keys = rows.select(pl.concat([a + "-" + b, b + "-" + a]).rank("dense")).to_series()
    return keys.to_numpy().astype(np.int64).reshape(2, -1).T


def _from_others(priors: Array, weights: Array, groups: Array, trust: Array) -> Array:
    """The factor by which the other spectra of its peptide pair change each residue's prior."""
    prior = np.maximum(chances_by_end(priors).sum(axis=0), 1e-30)
    same_site = 1 / (1 + OTHER_SITE_ODDS * (1 / (prior**2).sum(axis=2, keepdims=True) - 1).clip(1))
    share = (same_site * trust[:, None, None]).astype(np.float32)
    votes = np.log1p(share * (chances_by_end(weights).sum(axis=0) / prior - 1))
    summed = np.zeros((groups.max() + 1, votes.shape[2]))
    np.add.at(summed, groups, votes)
    voters = np.bincount(groups.ravel(), trust.repeat(2))[groups] - trust[:, None]
    # What misleads one spectrum tends to mislead the next, so n of them count as the root of n.
    others = (summed[groups] - votes) / np.sqrt(np.maximum(voters, 1))[:, :, None]
    ratio = np.exp(others - others.max(axis=2, keepdims=True))
    factor: Array = same_site * ratio / (ratio * prior).sum(axis=2, keepdims=True) + (1 - same_site)
    return factor


def _best_sites(weights: Array, chances: Array, old: Array) -> Array:
    """By match and side, the likeliest residues that the two ends can take, where they are worth a move."""

    def both_ways(own: Array) -> Array:
        return np.stack([own[0, :, 0] * own[1, :, 1], own[1, :, 0] * own[0, :, 1]])

    end, rows, places = (
        both_ways(weights.max(axis=3)).argmax(axis=0),
        np.arange(len(old)),
        weights.argmax(axis=3),
    )
    best = np.c_[places[end, rows, 0], places[1 - end, rows, 1]]
    new = np.where(at_sites(chances, best).round(2) > MOVE_CHANCE, best, old)
    can_link = both_ways(np.stack([at_sites(own, new) for own in weights])).max(axis=0) > 0
    return np.where(can_link[:, None], new, best)


def _relinked(rows: pl.DataFrame, weighed: pl.DataFrame) -> pl.DataFrame:
    """The rows with their links on the weighed residues, and with those residues' places and ion counts."""
    for side in SIDES:
        link, proteins, places = (f"{name}_{side}" for name in ("link", "proteins", "protein_link"))
        moves = weighed[link] != rows[link]
        counts = {name: weighed[f"{name}_{side}"].filter(moves) for name in SiteScan._fields}
        moved = rows.filter(moves).with_columns(new=weighed[link].filter(moves))
        shifted = pl.col(places).str.split(";").cast(pl.List(pl.Int64)) + pl.col("new") - pl.col(link)
        # A link on a terminus fits fewer proteins than the peptide does; a spectrum that has it knows which.
        peptide = [f"{name}_{side}" for name in ("peptide", "heavy", "decoy")]
        known = rows.unique([*peptide, link], keep="first", maintain_order=True)
        known = known.select(*peptide, new=link, known_proteins=proteins, known_places=places)
        texts = zip(moved.select(f"modified_{side}", link, "new").rows(), counts["ends"] & SWAPS, strict=True)
        modified = [
            str(ModifiedPeptide.parse(row[0]).swapped(*row[1:])) if swaps else row[0] for row, swaps in texts
        ]
        moved = moved.join(known, on=[*peptide, "new"], how="left", maintain_order="left").select(
            pl.col("new").alias(link),
            pl.Series(f"modified_{side}", modified, pl.String),
            pl.coalesce("known_proteins", proteins).alias(proteins),
            pl.coalesce("known_places", shifted.cast(pl.List(pl.String)).list.join(";")).alias(places),
            (counts["bonds"] / (pl.col(peptide[0]).str.len_chars() - 1))
            .cast(pl.Float32)
            .alias(f"coverage_{side}"),
            *(counts[name].cast(pl.Int32) for name in ("missed_cleavages", "matched_ions", "longest_run")),
        )
        rows = _replaced(rows, moves, moved)
    return rows

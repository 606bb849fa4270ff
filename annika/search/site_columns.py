"""The columns that say where each winner's link lies, as far as its own spectrum tells."""

import numpy as np
import polars as pl

from annika.proteins.peptides import Peptides
from annika.results.schema import SIDES
from annika.runtime.compiled import Array
from annika.scoring.matches import CROSSLINK, MONO, NO_PEPTIDE
from annika.search.winners import Winners
from annika.sites.chances import Sites, at_sites, chances_by_end, chances_text, next_best
from annika.sites.scan import SiteScan


def site_columns(winners: Winners, peptides: Peptides) -> dict[str, pl.Series]:
    matches = winners.matches
    both, is_link = np.c_[matches["a"], matches["b"]], matches["kind"] == CROSSLINK
    scan = SiteScan.measured(
        winners.features, np.where(both == NO_PEPTIDE, 0, peptides.table["length"][both])
    )
    sites = Sites.of(scan, np.zeros_like(scan.ends))
    chances = chances_by_end(sites.priors() * sites.likelihood).sum(axis=0)
    has_site: Array = np.c_[is_link | (matches["kind"] == MONO), is_link]
    chosen = np.c_[matches["site_a"], matches["site_b"]] * has_site
    probability = np.where(has_site, at_sites(chances, chosen), np.nan)
    rivals = (next_best(chances, scan, chosen) + 1) * has_site
    columns: dict[str, pl.Series] = {}
    for number, side in enumerate(SIDES):
        columns |= {
            f"site_probability_{side}": pl.Series(probability[:, number]),
            f"next_link_{side}": pl.Series(rivals[:, number]).replace(0, None),
            f"site_chances_{side}": chances_text(chances[:, number], is_link),
            f"site_scan_{side}": scan.text(number, is_link & winners.first),
        }
    return columns

"""A link and a mono-link or TMT on a like residue of its peptide may be the other way round."""

import numpy as np

from annika.results.schema import SIDES
from annika.runtime.compiled import Array
from annika.scoring.features import SITE_COUNTS
from annika.scoring.matches import CROSSLINK
from annika.search.engine import Engine, measure_matches
from annika.search.variant_table import copied
from annika.sites.scan import SWAPS
from annika.spectra.batch import ranges


def weigh_swaps(engine: Engine, matches: Array, features: Array) -> None:
    """Make each such residue a rival site in `features`, with the evidence that the swapped peptide has."""
    peptides, freed = engine.peptides, engine.space.rules.freed
    links = np.flatnonzero(matches["kind"] == CROSSLINK)
    for number, side in enumerate(SIDES if (freed >= 0).any() else ()):
        table = peptides.table[matches[side][links]]
        lengths = table["length"].astype(np.int64)
        rows, places, starts = (
            links.repeat(lengths),
            ranges(table["start"], lengths),
            table["start"].repeat(lengths),
        )
        is_rival = freed[peptides.codes[places]] == peptides.codes[starts + matches[f"site_{side}"][rows]]
        rows, sites = rows[is_rival], (places - starts)[is_rival]
        if not len(rows):
            continue
        swapped, each = matches[rows], np.arange(len(rows))
        forms = copied(peptides, np.r_[swapped["a"], swapped["b"]])
        swapped["a"], swapped["b"] = each, each + len(rows)
        old, new = (forms.table["start"][swapped[side]] + site for site in (swapped[f"site_{side}"], sites))
        forms.codes[old], forms.codes[new] = forms.codes[new], forms.codes[old]
        swapped[f"site_{side}"] = sites
        measured = measure_matches(engine.scorer._replace(peptides=forms), engine.pairing, swapped)[:, number]
        measured["site_ends"][measured["site_ends"] > 0] |= SWAPS
        for name in ("evidence", *SITE_COUNTS):
            features[f"site_{name}"][rows, number, sites] = measured[f"site_{name}"][each, sites]

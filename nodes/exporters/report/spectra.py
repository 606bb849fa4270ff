"""Each crosslink's best spectrum, read back from its file and annotated."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import polars as pl

from annika.calibration.table import correction_of
from annika.chemistry.linkers import Linker
from annika.chemistry.proforma import ModifiedPeptide
from annika.notes import Notes
from annika.results.schema import SIDES, SPECTRUM_KEY
from annika.search.annotation import Explained, Linked, annotate
from annika.search.settings import SearchSettings
from annika.spectra.groups import SIBLING_SCANS
from annika.spectra.scan import Scan
from annika.spectra.source import SpectrumSource

from ..searched import Searched
from .packing import pack_scans

MAX_SCANS = 10_000
# Sibling scans are searched as one spectrum, so their CSMs share every measurement.
_SHARED_BY_SIBLINGS = [
    "spectrum_file",
    "modified_a",
    "modified_b",
    "score_a",
    "score_b",
    "fragment_error_ppm",
]


def best_spectra(
    notes: Notes,
    searched: Searched,
    links: pl.DataFrame,
    csms: pl.DataFrame,
    calibration: pl.DataFrame | None,
) -> tuple[dict[str, Any] | None, list[str]]:
    """What assets/scans.js unpacks, if there are spectra; and sentences on what is left out."""
    if links.is_empty():
        return None, []
    if searched.settings is None:
        return None, ["The matches were read from a table, so there are no spectra to show."]
    files, names = list(searched.files), [linker.name for linker in searched.linkers]
    at_hand = links.with_row_index("link").filter(
        pl.col("spectrum_file").is_in(files), pl.col("linker").is_in(names)
    )
    wanted = _scans_of(at_hand, csms)
    if len(wanted) > MAX_SCANS:
        wanted = wanted.filter(pl.col("link") < wanted["link"][MAX_SCANS])

    left_out = []
    if missing := len(links) - wanted["link"].n_unique():
        notes.count("crosslinks listed without a spectrum", missing)
        left_out.append(
            f"{missing:,} of the listed crosslinks come without a spectrum. The page holds at most "
            f"{MAX_SCANS:,} scans, for the lowest q-values, and only those of {' and '.join(names)}."
        )
    if not searched.monoisotopic:
        left_out.append("The search used average masses, but peaks are labelled by monoisotopic ones.")
    if calibration is not None and calibration["applied"].any():
        left_out.append("Peaks are shown as they were searched, with their calibrated m/z.")
    if wanted.is_empty():
        return None, left_out
    packed, thinned = _annotated(searched.source, searched.settings, links, wanted, calibration)
    return packed, left_out + thinned


def _scans_of(links: pl.DataFrame, csms: pl.DataFrame) -> pl.DataFrame:
    """A row for each scan of each link's best CSM, MS2 first. An MS3 scan has the `side` that it shows."""
    own = links.select("link", *SPECTRUM_KEY, "activation")
    siblings = (
        links.select("link", "spectrum_index", "activation", *_SHARED_BY_SIBLINGS)
        .join(csms.filter(rank=1), on=_SHARED_BY_SIBLINGS, suffix="_sibling")
        .filter(
            pl.col("activation") != pl.col("activation_sibling"),
            (pl.col("spectrum_index") - pl.col("spectrum_index_sibling")).abs() <= SIBLING_SCANS,
        )
        .select(
            "link", "spectrum_file", spectrum_index="spectrum_index_sibling", activation="activation_sibling"
        )
    )
    ms3 = [
        links.select("link", "spectrum_file", spectrum_index=pl.col(f"ms3_indices_{side}").str.split(";"))
        .explode("spectrum_index")
        .drop_nulls()
        .with_columns(pl.col("spectrum_index").cast(pl.Int64), side=number)
        for number, side in enumerate(SIDES)
    ]
    return (
        pl.concat([own, siblings, *ms3], how="diagonal")
        .unique(["link", "spectrum_index"], keep="first", maintain_order=True)
        .sort("link", "side", "spectrum_index")
    )


def _annotated(
    source: SpectrumSource,
    settings: SearchSettings,
    links: pl.DataFrame,
    wanted: pl.DataFrame,
    calibration: pl.DataFrame | None,
) -> tuple[dict[str, Any], list[str]]:
    corrections = {name: correction_of(calibration, name) for name in source.files}
    found = {(name, scan.index): corrections[name].scan(scan) for name, scan in source.at(wanted)}
    # MS2 and MS3 scans are annotated apart, each with their own tolerance.
    wanted = wanted.sort(pl.col("side").is_not_null(), maintain_order=True)
    parse = cache(ModifiedPeptide.parse)
    pairs = links.select("modified_a", "link_a", "modified_b", "link_b", "charge").rows()

    def peptides(link: int) -> list[Linked]:
        a, link_a, b, link_b, _ = pairs[link]
        return [Linked(parse(a), link_a), Linked(parse(b), link_b)]

    # The places of the scans that are annotated as one: a link's MS2 scans, or one MS3 scan.
    members = defaultdict(list)
    scans: list[Scan] = []
    for link, name, index, activation, side in wanted.iter_rows():
        scan, assumed = found[name, index], source.files[name].assumed.activation
        members[link, side, None if side is None else index].append(len(scans))
        scans.append(replace(scan, activation=activation or scan.activation or assumed))

    linkers, names, parts = _with_distinct_stubs(settings.linkers), links["linker"].to_list(), []
    for linker, is_ms3 in product(linkers, (False, True)):
        tolerance = settings.ms3_tolerance if is_ms3 else settings.ms2_tolerance
        spectra, places = [], []
        for (link, side, _), own in members.items():
            if names[link] == linker.name and (side is not None) == is_ms3:
                shown = [peptides(link)[side]] if is_ms3 else peptides(link)
                spectra.append(Explained([scans[at] for at in own], shown, 0 if is_ms3 else pairs[link][-1]))
                places += own
        if spectra and tolerance:
            ions = annotate(spectra, linker, tolerance)
            place = pl.Series(places).gather(ions["scan"])
            side = wanted["side"].gather(place).cast(pl.Int64) if is_ms3 else ions["side"]
            parts.append(ions.with_columns(scan=place, side=side))
    stubs = {name: mass for linker in linkers for name, mass in linker.stub_masses().items()}
    ions = pl.concat(parts, how="vertical_relaxed").sort("scan", maintain_order=True)
    return pack_scans(wanted.select("link", "side"), scans, ions, stubs)


def _with_distinct_stubs(linkers: Sequence[Linker]) -> list[Linker]:
    """The page knows a stub by its name alone, which the two forms of a coded linker share."""
    names = Counter(name for linker in linkers for name in linker.stubs)

    def renamed(linker: Linker) -> Linker:
        stubs = {f"{linker.name} " * (names[name] > 1) + name: stub for name, stub in linker.stubs.items()}
        return linker.model_copy(update={"stubs": stubs})

    return [renamed(linker) for linker in linkers]

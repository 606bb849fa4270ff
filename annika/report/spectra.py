"""The document of each CSM's spectrum: its scans, read back from their file and annotated."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import polars as pl

from annika.calibration.table import correction_of
from annika.chemistry.linkers import Linker
from annika.chemistry.proforma import ModifiedPeptide
from annika.report.store import Document
from annika.results.schema import SIDES, SPECTRUM_KEY
from annika.search.annotation import ION_SCHEMA, Explained, Linked, annotate
from annika.search.settings import SearchSettings
from annika.spectra.groups import SIBLING_SCANS
from annika.spectra.scan import Scan
from annika.spectra.source import SpectrumSource

CSMS_AT_A_TIME = 1000  # bounds the memory
MAX_TITLE = 120  # characters
# Sibling scans are searched as one spectrum, so their CSMs share every measurement.
_SHARED_BY_SIBLINGS = [
    "spectrum_file",
    "modified_a",
    "modified_b",
    "score_a",
    "score_b",
    "fragment_error_ppm",
]


def with_spectra(csms: pl.DataFrame, source: SpectrumSource, settings: SearchSettings | None) -> pl.DataFrame:
    """The CSMs whose file was searched in this run, with a linker of these settings."""
    linkers = [linker.name for linker in settings.linkers] if settings else []
    return csms.filter(pl.col("spectrum_file").is_in(list(source.files)), pl.col("linker").is_in(linkers))


def spectrum_documents(
    csms: pl.DataFrame, source: SpectrumSource, settings: SearchSettings, calibration: pl.DataFrame | None
) -> Iterator[Document]:
    """`csms` have their `number`. Each file is read once, and a scan is held only while a CSM needs it."""
    for (name,), own in csms.group_by("spectrum_file", maintain_order=True):
        wanted, correction = _scans_of(own), correction_of(calibration, name)
        activation = source.files[name].assumed.activation
        uses, reader = Counter(wanted["spectrum_index"].to_list()), source.at(wanted)
        held: dict[int, Scan] = {}
        for part in own.sort("spectrum_index").iter_slices(CSMS_AT_A_TIME):
            rows, scans = wanted.join(part, on="number", how="semi", maintain_order="left"), []
            for index, searched_as in rows.select("spectrum_index", "activation").iter_rows():
                while index not in held:
                    _, scan = next(reader)
                    held[scan.index] = correction.scan(scan)
                uses[index] -= 1
                scan = held[index] if uses[index] else held.pop(index)
                scans.append(replace(scan, activation=searched_as or scan.activation or activation))
            yield from _documents(rows, scans, _ions(part, rows, scans, settings))


def _scans_of(csms: pl.DataFrame) -> pl.DataFrame:
    """A row for each scan of each CSM, MS2 first. An MS3 scan has the `side` that it shows."""
    own = csms.select("number", *SPECTRUM_KEY, "activation")
    keys = csms.select("spectrum_index", "activation", *_SHARED_BY_SIBLINGS)
    siblings = (
        keys.with_columns(csms["number"])
        .join(keys, on=_SHARED_BY_SIBLINGS, suffix="_sibling")
        .filter(
            pl.col("activation") != pl.col("activation_sibling"),
            (pl.col("spectrum_index") - pl.col("spectrum_index_sibling")).abs() <= SIBLING_SCANS,
        )
        .select(
            "number",
            "spectrum_file",
            spectrum_index="spectrum_index_sibling",
            activation="activation_sibling",
        )
    )
    ms3 = [
        csms.select("number", "spectrum_file", spectrum_index=pl.col(f"ms3_indices_{side}").str.split(";"))
        .explode("spectrum_index")
        .drop_nulls()
        .with_columns(pl.col("spectrum_index").cast(pl.Int64), side=number)
        for number, side in enumerate(SIDES)
    ]
    return (
        pl.concat([own, siblings, *ms3], how="diagonal")
        .unique(["number", "spectrum_index"], keep="first", maintain_order=True)
        .sort("number", "side", maintain_order=True)
    )


def _ions(
    csms: pl.DataFrame, rows: pl.DataFrame, scans: list[Scan], settings: SearchSettings
) -> pl.DataFrame:
    """The matched peaks, in ION_SCHEMA. `rows` and `scans` run in step, and `scan` is a place in them."""
    parse = cache(ModifiedPeptide.parse)
    matches = {
        number: (linker, charge, [Linked(parse(a), link_a), Linked(parse(b), link_b)])
        for number, linker, charge, a, link_a, b, link_b in csms.select(
            "number", "linker", "charge", "modified_a", "link_a", "modified_b", "link_b"
        ).iter_rows()
    }
    # A CSM's MS2 scans are annotated as one spectrum, and each MS3 scan alone.
    together = defaultdict(list)
    for place, (number, side) in enumerate(rows.select("number", "side").iter_rows()):
        together[number, side, None if side is None else place].append(place)

    parts = [ION_SCHEMA.to_frame()]
    for linker, is_ms3 in product(_with_distinct_stubs(settings.linkers), (False, True)):
        tolerance = settings.ms3_tolerance if is_ms3 else settings.ms2_tolerance
        spectra, places = [], []
        for (number, side, _), own in together.items():
            name, charge, peptides = matches[number]
            if name == linker.name and (side is not None) == is_ms3:
                shown = [peptides[side]] if is_ms3 else peptides
                spectra.append(Explained([scans[at] for at in own], shown, 0 if is_ms3 else charge))
                places += own
        if spectra and tolerance:
            ions = annotate(spectra, linker, tolerance)
            scan = pl.Series(places).gather(ions["scan"])
            side = rows["side"].gather(scan).cast(pl.Int64) if is_ms3 else ions["side"]
            parts.append(ions.with_columns(scan=scan, side=side))
    return pl.concat(parts)


def _documents(rows: pl.DataFrame, scans: list[Scan], ions: pl.DataFrame) -> Iterator[Document]:
    """A document is a list of scans. polars writes their JSON several times as fast as Python would."""
    counts = [len(scan.mz) for scan in scans]
    peaks = pl.DataFrame(
        {
            "scan": np.repeat(np.arange(len(scans)), counts),
            "mz": np.concatenate([scan.mz for scan in scans]).round(4),
            "percent": np.concatenate(
                [100 * scan.intensity / scan.intensity.max(initial=0) for scan in scans]
            ),
        }
    ).with_columns(pl.col("percent").cast(pl.Float64).round_sig_figs(2))
    matched = ions.with_columns(pl.col("error_ppm").round(1)).group_by("scan").agg(pl.all())
    described = pl.DataFrame(
        {
            "scan": range(len(scans)),
            "side": rows["side"],
            "number": pl.Series([scan.number for scan in scans], dtype=pl.Int64),
            "title": [scan.native_id[:MAX_TITLE] for scan in scans],
            "activation": [scan.activation for scan in scans],
            "precursor_mz": pl.Series([scan.precursor_mz for scan in scans], dtype=pl.Float64).round(4),
            "peak_count": counts,
        }
    )
    texts = (
        described.join(peaks.group_by("scan").agg(pl.all()), on="scan", how="left", maintain_order="left")
        .join(
            matched.select("scan", ions=pl.struct(pl.exclude("scan"))),
            on="scan",
            how="left",
            maintain_order="left",
        )
        .select(text=pl.struct(pl.exclude("scan")).struct.json_encode(), csm=rows["number"])
        .group_by("csm", maintain_order=True)
        .agg(pl.col("text").str.join(","))
    )
    return ((f"spectrum/{number}", f"[{text}]") for number, text in texts.iter_rows())


def stub_masses(linkers: Sequence[Linker]) -> list[tuple[str, float]]:
    """Each stub's mass, under the name that an ion of the documents `carries`."""
    return [stub for linker in _with_distinct_stubs(linkers) for stub in linker.stub_masses().items()]


def _with_distinct_stubs(linkers: Sequence[Linker]) -> list[Linker]:
    """The views know a stub by its name alone, which the two forms of an isotope-coded linker share."""
    names = Counter(name for linker in linkers for name in linker.stubs)

    def renamed(linker: Linker) -> Linker:
        stubs = {f"{linker.name} " * (names[name] > 1) + name: stub for name, stub in linker.stubs.items()}
        return linker.model_copy(update={"stubs": stubs})

    return [renamed(linker) for linker in linkers]

"""The spectrum files, and how an identification points into them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

import polars as pl

from annika.results.schema import SPECTRUM_KEY
from annika.spectra.formats import Reader, mgf, mzml, reader_for
from annika.workflow.context import Context

from ..peak_list import write_peak_list
from ..searched import Searched
from .fitness import obstacle
from .markup import Markup, element, escaped
from .terms import term

MZID, PEAK_LIST = "results.mzid", "results_peaks.mgf"


class Format(NamedTuple):
    name: str
    id_format: str
    spectrum_id: pl.Expr


_BY_SCAN = ("scan number only nativeID format", pl.format("scan={}", pl.coalesce("scan", "spectrum_index")))
MGF = Format("Mascot MGF format", "multiple peak list nativeID format", pl.format("index={}", "position"))
_MZML = Format("mzML format", "mzML unique identifier", escaped(pl.col("spectrum_id")))
_MZXML = Format("ISB mzXML format", *_BY_SCAN)
_OTHER = Format("mass spectrometer file format", *_BY_SCAN)
_BY_READER: dict[Reader, Format] = {mgf.read: MGF, mzml.read: _MZML}  # all that PRIDE and xiView read
_GZIP = re.compile(r"(?i)\.gz$")
_BY_SUFFIX = {".mgf": MGF, ".mzml": _MZML, ".mzxml": _MZXML}


@dataclass(frozen=True)
class Source:
    id: str
    location: str
    format: Format

    def markup(self) -> Markup:
        return element(
            "SpectraData",
            element("FileFormat", term(self.format.name)),
            element("SpectrumIDFormat", term(self.format.id_format)),
            id=self.id,
            location=as_uri(self.location),
        )


def as_uri(name: str) -> str:
    return quote(name, errors="surrogateescape")


class Spectra(NamedTuple):
    sources: list[Source]
    # A row for each spectrum: its key, `source_id`, its `id_in_source` and, in an MGF file, its `title`.
    references: pl.DataFrame


def locate(context: Context, searched: Searched, csms: pl.DataFrame, items: pl.DataFrame) -> Spectra:
    """Where readers find the spectra of these items: in the user's files, or else in a peak list of ours."""
    spectra = items.unique(SPECTRUM_KEY, keep="first", maintain_order=True)
    paths = searched.files
    unfit = {
        name: reason
        for name, path in paths.items()
        if (reason := obstacle(path, set(spectra.filter(spectrum_file=name)["spectrum_index"])))
    }
    is_listed = pl.col("spectrum_file").is_in([*unfit])
    names = [name for name in dict.fromkeys([*paths, *spectra["spectrum_file"]]) if name not in unfit]
    peak_list, mzid = context.output(PEAK_LIST), context.output(MZID).name
    sources, references = [], [_references(spectra.clear(), Source("", "", MGF))]
    for number, (name, location) in enumerate(_locations(names, peak_list.name).items(), 1):
        rows = csms.filter(spectrum_file=name)
        sources.append(Source(f"spectra_{number}", location, _format(paths.get(name), location, rows)))
        references.append(_references(spectra.filter(~is_listed, spectrum_file=name), sources[-1]))
        for advice in _advice(name, sources[-1], rows["spectrum_id"]):
            context.notes.remark(f"{mzid}: {advice}")
    # The schema asks for one source at least.
    if unfit and (len(spectra.filter(is_listed)) or not sources):
        sources.append(Source("peak_list", peak_list.name, MGF))
        listed = write_peak_list(peak_list, searched.source, spectra.filter(is_listed))
        references.append(_references(listed.rename({"title": "spectrum_id"}), sources[-1], "position"))
        for name, reason in unfit.items():
            context.notes.remark(
                f"{mzid}: the spectra of {name} are in {peak_list.name}. Upload that as the peak list: "
                f"PRIDE and xiView cannot use the file itself, which {reason}."
            )
    return Spectra(sources, pl.concat(references))


def _references(spectra: pl.DataFrame, source: Source, position: str = "spectrum_index") -> pl.DataFrame:
    in_source = spectra.with_columns(position=position)
    return in_source.select(
        *SPECTRUM_KEY,
        source_id=pl.lit(source.id),
        id_in_source=source.format.spectrum_id,
        title=pl.col("spectrum_id") if source.format is MGF else pl.lit(None, pl.String),
    )


def _locations(names: Iterable[str], taken: str) -> dict[str, str]:
    """Readers look for every peak list in one folder, and add `.gz` themselves."""
    locations: dict[str, str] = {}
    for name in names:
        location = re.sub(r"[/\\]", "_", _GZIP.sub("", name))
        while location.lower() in map(str.lower, [taken, *locations.values()]):
            location = f"other_{location}"
        locations[name] = location
    return locations


def _format(path: Path | None, location: str, rows: pl.DataFrame) -> Format:
    if path:
        return _BY_READER[reader_for(path)]
    by_suffix = _BY_SUFFIX.get(PurePosixPath(location).suffix.lower(), _OTHER)
    # Another engine's table gives scan numbers, not places in a file.
    imported = (rows["score_type"] == "imported").any()
    return _OTHER if imported or (by_suffix is _MZML and rows["spectrum_id"].has_nulls()) else by_suffix


def _advice(name: str, source: Source, titles: pl.Series) -> Iterator[str]:
    """What stands between this file and an upload."""
    if source.format is _MZXML or source.format is _OTHER:
        yield (
            f"the spectra of {name} go by scan number, which PRIDE and xiView cannot follow. "
            "For an upload, export from a search of the run."
        )
    if source.format is MGF and (titles.is_duplicated() | (titles.fill_null("") == "")).any():
        yield (
            f"{name} has missing or repeated titles, so PRIDE and xiView would miscount its spectra. "
            "For an upload, export from a search of the run."
        )
    if (stem := _GZIP.sub("", name)) != source.location:
        yield f"for an upload, rename {name} to {source.location}{name.removeprefix(stem)}."

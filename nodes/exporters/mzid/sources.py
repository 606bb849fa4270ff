"""The spectrum files, and how an identification points into them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

import polars as pl

from annika.spectra.formats import Reader, mgf, mzml, mzxml, reader_for
from annika.workflow.context import Context

from ..searched import Searched
from .markup import Markup, element, escaped
from .terms import term


class Format(NamedTuple):
    name: str
    id_format: str
    spectrum_id: pl.Expr


_BY_SCAN = ("scan number only nativeID format", pl.format("scan={}", pl.coalesce("scan", "spectrum_index")))
MGF = Format(
    "Mascot MGF format", "multiple peak list nativeID format", pl.format("index={}", "spectrum_index")
)
_MZML = Format("mzML format", "mzML unique identifier", escaped(pl.col("spectrum_id")))
_MZXML = Format("ISB mzXML format", *_BY_SCAN)
_OTHER = Format("mass spectrometer file format", *_BY_SCAN)
_BY_READER: dict[Reader, Format] = {mgf.read: MGF, mzml.read: _MZML, mzxml.read: _MZXML}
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


def sources_of(context: Context, searched: Searched, csms: pl.DataFrame) -> dict[str, Source]:
    """By `spectrum_file`: every searched file, and those that imported CSMs name."""
    paths, sources = searched.files, {}
    by_file = csms.select("spectrum_file", "spectrum_id", "score_type").partition_by(
        "spectrum_file", as_dict=True
    )
    locations = _locations(dict.fromkeys([*paths, *(str(name) for (name,) in by_file)]))
    for number, (name, location) in enumerate(locations.items(), 1):
        rows = by_file.get((name,), csms.clear())
        source = Source(f"spectra_{number}", location, _format(paths.get(name), location, rows))
        for advice in _advice(name, source, rows["spectrum_id"]):
            context.notes.remark(f"{context.output('results.mzid').name}: {advice}")
        sources[name] = source
    return sources


def _locations(names: Iterable[str]) -> dict[str, str]:
    """Readers look for every peak list in one folder, and add `.gz` themselves."""
    locations: dict[str, str] = {}
    for name in names:
        location = re.sub(r"[/\\]", "_", _GZIP.sub("", name))
        while location.lower() in map(str.lower, locations.values()):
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
            "For an upload, search the run as mzML or MGF."
        )
    if source.format is MGF and (titles.is_duplicated() | (titles.fill_null("") == "")).any():
        yield (
            f"{name} has missing or repeated titles, so PRIDE and xiView would miscount its spectra. "
            "For an upload, give each a TITLE of its own."
        )
    if (stem := _GZIP.sub("", name)) != source.location:
        yield f"for an upload, rename {name} to {source.location}{name.removeprefix(stem)}."

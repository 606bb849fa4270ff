"""The mzIdentML file, from its first line to its last."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import polars as pl

from annika.chemistry.linkers import Linker
from annika.results.schema import SPECTRUM_KEY
from annika.version import __version__

from ..searched import Searched
from . import sequences
from .interactions import Interactions, detection, detection_protocol
from .items import PEPTIDE_COLUMNS
from .markup import Markup, Value, closing, element, escaped, opening, raw
from .protocol import SOFTWARE_ID, Threshold, protocol
from .sources import Spectra, as_uri
from .terms import VOCABULARIES, term

NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.3"
# Some validators choose the schema by the end of this address.
SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": f"{NAMESPACE} "
    "https://raw.githubusercontent.com/HUPO-PSI/mzIdentML/master/schema/mzIdentML1.3.0.xsd",
}


@dataclass
class Document:
    searched: Searched
    file: BinaryIO
    spectra: Spectra
    linkers: Mapping[str, Linker]

    def write(
        self, lists: Mapping[str, pl.DataFrame], threshold: Threshold, interactions: Interactions
    ) -> None:
        """`lists` has the items of `ms2`, and those of `ms3` if there are any."""
        self._put(raw('<?xml version="1.0" encoding="UTF-8"?>\n'))
        with self._inside("MzIdentML", xmlns=NAMESPACE, **SCHEMA, id="results", version="1.3.0"):
            self._put(_introduction())
            with self._inside("SequenceCollection"):
                evidence = self._write_sequences(lists)
            references = sequences.evidence_references(evidence)
            analyses = [*map(self._analysis, lists)]
            protocols = [
                protocol(self.searched, level, [*self.linkers.values()], threshold) for level in lists
            ]
            if has_links := len(interactions.links) > 0:
                analyses.append(detection())
                protocols.append(detection_protocol(threshold.fdr))
            self._put(element("AnalysisCollection", *analyses))
            self._put(element("AnalysisProtocolCollection", *protocols))
            with self._inside("DataCollection"):
                self._put(
                    element("Inputs", self._database(), *(each.markup() for each in self.spectra.sources))
                )
                with self._inside("AnalysisData"):
                    for level, items in lists.items():
                        with self._inside("SpectrumIdentificationList", id=f"{level}_list"):
                            self._write_results(level, items, references)
                    if has_links:
                        interactions.write(self.file, lists["ms2"].with_row_index("number", 1), evidence)

    def _put(self, markup: Markup) -> None:
        self.file.write(str(markup).encode(errors="replace"))

    @contextmanager
    def _inside(self, tag: str, **attributes: Value) -> Iterator[None]:
        self._put(opening(tag, **attributes))
        yield
        self._put(closing(tag))

    def _write_sequences(self, lists: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        columns = ["form", "role", "pair", "second_link", "linker", "linker_mass", *PEPTIDE_COLUMNS]
        forms = pl.concat([items.select(columns) for items in lists.values()], how="vertical_relaxed")
        forms = forms.filter(pl.col("form").is_first_distinct())
        evidence = sequences.evidence_of(forms)
        sequences.write_proteins(self.file, evidence, self.searched.targets)
        sequences.write_peptides(self.file, forms, self.linkers)
        sequences.write_evidence(self.file, evidence)
        return evidence

    def _analysis(self, level: str) -> Markup:
        return element(
            "SpectrumIdentification",
            *(element("InputSpectra", spectraData_ref=source.id) for source in self.spectra.sources),
            element("SearchDatabaseRef", searchDatabase_ref=sequences.DATABASE_ID),
            id=f"{level}_analysis",
            spectrumIdentificationProtocol_ref=f"{level}_protocol",
            spectrumIdentificationList_ref=f"{level}_list",
        )

    def _database(self) -> Markup:
        """Several FASTA files were searched as one database."""
        names = [path.name for path in self.searched.proteins.paths]
        return element(
            "SearchDatabase",
            element("FileFormat", term("FASTA format")),
            element("DatabaseName", element("userParam", name=", ".join(names))),
            id=sequences.DATABASE_ID,
            location=as_uri(names[0]),
            numDatabaseSequences=len(self.searched.targets),
        )

    def _write_results(self, level: str, items: pl.DataFrame, references: pl.DataFrame) -> None:
        """A spectrum's items are adjacent: the first opens its result, and the last closes it."""
        spectrum = pl.struct(SPECTRUM_KEY)
        items = items.with_row_index("number", 1).with_columns(
            opens=spectrum.is_first_distinct(), closes=spectrum.is_last_distinct()
        )
        for table, key in ((references, ["form"]), (self.spectra.references, SPECTRUM_KEY)):
            # Joining the keys alone spares a copy of all other columns.
            items = items.hstack(
                items.select(key).join(table, on=key, how="left", maintain_order="left").drop(key)
            )
        title, minutes = pl.col("title"), pl.col("rt_minutes")
        start = opening(
            "SpectrumIdentificationResult",
            id=pl.format(f"{level}_result_{{}}", "number"),
            spectrumID=pl.col("id_in_source"),
            spectraData_ref=pl.col("source_id"),
        )
        end = term("spectrum title", escaped(title)).where(title != "")
        end += term("scan start time", minutes.round(6), "minute").where(minutes.is_not_null())
        end += closing("SpectrumIdentificationResult")
        (start.where(pl.col("opens")) + _item(level) + end.where(pl.col("closes"))).write(self.file, items)


def _introduction() -> Markup:
    vocabularies = [element("cv", id=name, fullName=name, uri=uri) for name, uri in VOCABULARIES.items()]
    name = element("SoftwareName", term("custom unreleased software tool", "annika"))
    software = element("AnalysisSoftware", name, id=SOFTWARE_ID, name="annika", version=__version__)
    return (
        element("cvList", *vocabularies)
        + term("mzIdentML crosslinking extension document version", "1.0.0")
        + element("AnalysisSoftwareList", software)
    )


def _item(level: str) -> Markup:
    group = pl.format("{}:P" if level == "ms2" else "{}:C", "group")
    terms = [term("identification based on multiple spectra", group).where(group.is_not_null())]
    if level == "ms2":
        terms += [
            term("crosslink spectrum identification item", pl.col("csm")).where(pl.col("role") != "loop"),
            term("looplink spectrum identification item").where(pl.col("role") == "loop"),
            term("search engine specific score", pl.col("score")),
            term("PSM-level q-value", pl.col("q_value")).where(pl.col("q_value").is_not_null()),
            term("PSM-level FDRScore", pl.col("fdr_score")),
            (
                term("residue-pair ref", pl.col("residue_pair"))
                + element("userParam", name="link site", value=pl.col("site"))
            ).where(pl.col("site").is_not_null()),
            element("userParam", name="possible link positions", value=pl.col("possible_links")).where(
                pl.col("site") == "range"
            ),
        ]
    return element(
        "SpectrumIdentificationItem",
        raw(pl.col("references")),
        *terms,
        id=pl.format(f"{level}_item_{{}}", "number"),
        rank=1,
        chargeState=pl.col("charge"),
        experimentalMassToCharge=pl.col("precursor_mz"),
        calculatedMassToCharge=pl.col("calculated_mz"),
        peptide_ref=sequences.PEPTIDE_ID,
        passThreshold=pl.col("passes"),
    )

"""The `structure_mapper` node."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from pydantic import Field

from annika.notes import Notes
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins
from annika.results.schema import Confidence, Results
from annika.results.spreadsheet import write_table
from annika.search.settings import SearchSettings
from annika.spectra.formats import file_names
from annika.structures.distances import DISTANCE_SCHEMA, Measured, linkable_distances, measure
from annika.structures.files import SUFFIXES as STRUCTURE_SUFFIXES
from annika.structures.findings import report_distances, report_mapping
from annika.structures.limits import known_linker
from annika.structures.links import Link, accepted_links, on_sequences, pieced_proteins, rejected_links
from annika.structures.mapping import Mapped, map_structures
from annika.structures.reading import read_structure
from annika.workflow.context import Context
from annika.workflow.node import Files, Node, WriterConfig
from annika.workflow.ports import DISTANCES, PROTEINS, RESULTS, SETTINGS, Port

from .viewers import SUFFIXES, file_stems, viewer_files

DISTANCES_FILE = "distances.csv"
StructureFiles = Annotated[list[Path], Files("structure", STRUCTURE_SUFFIXES, required=False)]


class StructureMapper(Node):
    """Measures each accepted link on 3D structures, and writes them for ChimeraX and PyMOL."""

    class Config(WriterConfig):
        paths: StructureFiles = Field(
            [],
            description="PDB or mmCIF files, plain or gzipped, or AlphaFold's zip. `--structure` fills this.",
        )
        max_distance: float | None = Field(
            None,
            gt=0,
            description="Longest satisfied link, in Å between alpha carbons. Default: the linker's.",
        )
        confidence: Confidence = Field("high", description="The lowest confidence that is measured.")

    inputs = {"results": RESULTS, "proteins": PROTEINS.optional(), "settings": SETTINGS.optional()}
    outputs = {"distances": DISTANCES, "structures": Port("structures")}
    prepared_outputs = ("structures",)
    config: Config

    def files(self) -> list[str]:
        viewers = [stem + suffix for stem in file_stems(self.config.paths) for suffix in SUFFIXES]
        return [DISTANCES_FILE, *viewers] if viewers else []

    def prepare(self, context: Context, proteins: Proteins | None) -> dict[str, Any]:
        names = {path: name for name, path in file_names(self.config.paths).items()}
        read = [read_structure(path, names[path], context.notes) for path in self.config.paths]
        if not read or not proteins or not proteins.by_accession:
            return {"structures": [Mapped(structure, {}) for structure in read]}
        structures = map_structures(read, _sequences(proteins.by_accession))
        report_mapping(context.notes, structures, "the FASTA")
        return {"structures": structures}

    def run(
        self,
        context: Context,
        results: Results,
        structures: list[Mapped],
        proteins: Proteins | None,
        settings: SearchSettings | None,
    ) -> dict[str, Any]:
        if not structures:
            return {"distances": []}
        config, notes = self.config, context.notes
        table, links = accepted_links(results, proteins, config.confidence, config.max_distance, notes)
        from_fasta = proteins.by_accession if proteins else {}
        targets = from_fasta or pieced_proteins(links)
        links, sequences = on_sequences(links, targets, notes), _sequences(targets)
        if targets and not from_fasta:
            notes.warn("With no FASTA, only the linked peptides are aligned to the structures. Give --fasta.")
            structures = map_structures([each.structure for each in structures], sequences)
            report_mapping(notes, structures, "the links")

        sites = _linkable_sites(links, settings)
        rejected = on_sequences(rejected_links(results, proteins, config.max_distance), targets, Notes())
        measured = [
            Measured(
                each,
                [measure(link, each) for link in links],
                linkable_distances(each, sequences, sites),
                [measure(link, each) for link in rejected],
            )
            for each in structures
        ]
        tables = []
        for each, stem in zip(measured, file_stems(config.paths), strict=True):
            report_distances(notes, each)
            rows = [measurement.row() for measurement in each.measurements]
            tables.append(table.hstack(pl.DataFrame(rows, DISTANCE_SCHEMA)))
            for suffix, text in viewer_files(each, config.prefix + stem).items():
                context.output(stem + suffix).write_bytes(text.encode())
        write_table(pl.concat(tables), context.output(DISTANCES_FILE))
        return {"distances": measured}


def _sequences(proteins: Mapping[str, Protein]) -> dict[str, str]:
    return {name: protein.sequence for name, protein in proteins.items()}


def _linkable_sites(links: list[Link], settings: SearchSettings | None) -> tuple[tuple[str, ...], ...]:
    """The sites of each end of the commonest linker. An unknown one takes the residues it was seen on."""
    for (name, mass), _ in Counter((x.row["linker"], x.row["linker_mass"]) for x in links).most_common(1):
        searched = {linker.name: linker for linker in settings.linkers} if settings else {}
        if linker := searched.get(name) or known_linker(name, mass):
            return linker.ends
    seen = tuple({end.peptide[end.site - 1] for link in links for end in link.ends})
    return seen, seen

"""The accepted links as each file of a result folder states them, read without annika's own readers.

A link is a set of (leading protein, position), which has one member if a residue is linked to itself.
"""

import re

import polars as pl
from lxml import etree
from python_calamine import CalamineWorkbook

from tests.report.pages import embedded_links

COLUMNS = ["proteins_a", "protein_link_a", "proteins_b", "protein_link_b"]


def links_by_file(out):
    """By name, the links of each table and export that the folder has."""
    readers = {
        "crosslinks.csv": lambda path: _links(_table(path).filter(confidence="high")),
        "distances.csv": lambda path: _links(_table(path).filter(kind="crosslink")),
        "restraints.csv": lambda path: _links(_table(path)),
        "ms_annika_crosslinks.tsv": lambda path: _links(
            _table(path, "\t"), ["Accession A", "In protein A", "Accession B", "In protein B"]
        ),
        "xiview.csv": _xiview,
        "results.mzid": _mzid,
        "results.xlsx": _workbook,
        "report.html": lambda path: _links(embedded_links(path.parent).filter(confidence="high")),
    }
    return {name: read(out / name) for name, read in readers.items() if (out / name).exists()}


def _table(path, separator=","):
    return pl.read_csv(path, separator=separator, infer_schema=False)


def _first(cell):
    return str(cell).split(";")[0].removeprefix("'")


def _link(a, at_a, b, at_b):
    return frozenset((_first(name), int(float(_first(at)))) for name, at in ((a, at_a), (b, at_b)))


def _links(table, columns=COLUMNS):
    return {_link(*row) for row in table.select(columns).rows()}


def _workbook(path):
    header, *rows = (
        CalamineWorkbook.from_path(path).get_sheet_by_name("Links", load_merged_cells=False).to_python()
    )
    return {_link(*(row[header.index(name)] for name in COLUMNS)) for row in rows}


def _xiview(path):
    """Each linked peptide must lie in xiview.fasta where its row says, as far as it has positions from 1."""
    entries = re.findall(
        r">(?:\w+\|)?([^|\s]+).*\n(\w+)", path.with_suffix(".fasta").read_text(encoding="utf-8")
    )
    sequences, links = dict(entries), set()
    for row in _table(path).iter_rows(named=True):
        ends = []
        for number in "12":
            name, start = _first(row[f"Protein{number}"]), int(_first(row[f"PepPos{number}"]))
            _check_place(sequences[name], re.sub("[^A-Z]", "", row[f"PepSeq{number}"]), start)
            ends += [name, start + int(row[f"LinkPos{number}"]) - 1]
        links.add(_link(*ends))
    return links


def _mzid(path):
    root = etree.parse(path).getroot()
    by_id = {element.get("id"): element for element in root.xpath("//*[@id]")}
    links = set()
    for result in root.iterfind(".//{*}SpectrumIdentificationResult"):
        items = result.findall("{*}SpectrumIdentificationItem[@passThreshold='true']")
        places = [by_id[item.find("{*}PeptideEvidenceRef").get("peptideEvidence_ref")] for item in items]
        if len(places) != 2 or any(place.get("isDecoy") == "true" for place in places):
            continue
        ends = []
        for place in places:
            peptide, protein = (by_id[place.get(name)] for name in ("peptide_ref", "dBSequence_ref"))
            (site,) = peptide.xpath("*[*[starts-with(@name, 'crosslink ')]]/@location")
            _check_place(
                protein.findtext("{*}Seq"), peptide.findtext("{*}PeptideSequence"), int(place.get("start"))
            )
            ends += [protein.get("accession"), int(place.get("start")) + int(site) - 1]
        links.add(_link(*ends))
    return links


def _check_place(sequence, peptide, start):
    assert sequence.replace("I", "L").startswith(
        peptide[max(1 - start, 0) :].replace("I", "L"), max(start - 1, 0)
    )

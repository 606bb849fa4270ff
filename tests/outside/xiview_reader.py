"""Run by mzidentml-reader's Python: load an export as xiView and PRIDE do, and print the tables as JSON.

Usage: xiview_reader.py KIND FILE..., with KIND one of FullCsvParser, LinksOnlyCsvParser, mzid and
schema, which only checks an mzIdentML file against its XSD. Peak lists and FASTA lie beside each file.
"""

import gzip
import json
import logging
import re
import sqlite3
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

import psims
from psims.controlled_vocabulary import controlled_vocabulary, unimod, vendor

VENDORED = Path(psims.__file__).parent / "controlled_vocabulary" / "vendor"
TABLES = {
    "match": "*",
    "modifiedpeptide": "*",
    "peptideevidence": "*",
    "dbsequence": "*",
    "spectrum": "id, spectra_data_id, precursor_mz",
}


def use_bundled_vocabularies():
    """As shipped, both psims and the reader download theirs."""
    cache_of_psims = controlled_vocabulary.obo_cache
    cache_of_psims.use_remote = False
    cache_of_psims.set_resolver(
        unimod.UNIMOD_OBO_URL, lambda _: unimod.Unimod(None, vendor._use_vendored_unimod_xml())
    )
    reader = import_module("parser.MzIdParser")
    reader._PSI_MS_OBO_URL = str(VENDORED / "psi-ms.obo.gz")
    # Both would take seconds, for every file anew.
    reader.obonet.read_obo = cache(reader.obonet.read_obo)
    xml = import_module("pyteomics.xml")
    xml.load_psims = cache(xml.load_psims)


@cache
def term_names():
    names = {}
    for name in ("psi-ms.obo.gz", "XLMOD.obo.gz"):
        lines = gzip.decompress((VENDORED / name).read_bytes()).decode().splitlines()
        names |= {line[4:]: lines[at + 1][6:] for at, line in enumerate(lines) if line.startswith("id: ")}
    return names


def read(kind, path, scratch):
    if kind == "schema":
        return import_module("parser.schema_validate").schema_validate_with_messages(str(path))
    database, log = Path(scratch) / "tables.db", logging.getLogger()
    new_writer = import_module("parser.DatabaseWriter").DatabaseWriter
    found = {}
    if kind == "mzid":
        dataset = import_module("parser.process_dataset")
        found["valid"] = dataset.validate_file(str(path), scratch)
        found["residue_pairs"] = dataset.sequences_and_residue_pairs(str(path), scratch)["residue_pairs"]
        names = term_names()
        used = set(re.findall(r'accession="((?:MS|XLMOD):\d+)" name="([^"]+)"', path.read_text("utf-8")))
        found["misnamed_terms"] = [term for term in used if names.get(term[0]) != term[1]]
        writer = new_writer(f"sqlite:///{database}", upload_id=1, pxid="test")
        dataset.SqliteMzIdParser(str(path), str(path.parent), writer, log).parse()
    else:
        peak_lists = str(path.parent) if kind == "FullCsvParser" else None
        parser_class = getattr(import_module(f"parser.csv_parser.{kind}"), kind)
        parser = parser_class(
            str(path), str(path.parent), peak_lists, new_writer(f"sqlite:///{database}"), log
        )
        parser.check_required_columns()
        parser.parse()
    connection = sqlite3.connect(database)
    connection.row_factory = sqlite3.Row
    for table, columns in TABLES.items():
        found[table] = [dict(row) for row in connection.execute(f'SELECT {columns} FROM "{table}"')]
    connection.close()
    return found


if __name__ == "__main__":
    use_bundled_vocabularies()
    tables = []
    for file in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as folder:
            tables.append(read(sys.argv[1], Path(file), folder))
    print(json.dumps(tables, default=str))

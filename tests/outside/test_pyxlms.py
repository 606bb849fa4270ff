"""pyXLMS reads the tables in MS Annika's layout, and converts them as the manual shows."""

import re
from pathlib import Path

import pytest

from tests.handing_on import TABLE_NODE, simulated_search
from tests.outside.environments import run_outside

READ = """
import json, sys
from pyXLMS.parser import read_msannika

read = read_msannika(sys.argv[1:])
names = ["peptide", "peptide_crosslink_position", "proteins", "proteins_crosslink_positions"]
print(json.dumps({
    table: [[[row[f"{side}_{name}"] for name in names] for side in ("alpha", "beta")] for row in read[table]]
    for table in ("crosslinks", "crosslink-spectrum-matches")
}))
"""


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    run_outside("pyxlms", "print(0)")
    return simulated_search(tmp_path_factory.mktemp("search"), TABLE_NODE, "dsso_ms2")


def sides(row):
    return sorted(
        [
            row[f"peptide_{side}"],
            row[f"link_{side}"],
            row[f"proteins_{side}"].split(";"),
            list(map(int, row[f"protein_link_{side}"].split(";"))),
        ]
        for side in "ab"
    )


def test_positions_are_read_as_ours(searched):
    _, result = searched
    read = run_outside("pyxlms", READ, *result.out.glob("ms_annika_*.tsv"))
    for name, table in (("crosslink-spectrum-matches", result.csms), ("crosslinks", result.crosslinks)):
        ours = [sides(row) for row in table.filter(confidence="high").iter_rows(named=True)]
        assert len(ours) > 20 and list(map(sorted, read[name])) == ours


def test_the_manuals_conversion_runs(searched, tmp_path, monkeypatch):
    files, result = searched
    manual = (Path(__file__).parents[2] / "docs/other-tools.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```python\n(from pyXLMS.*?)```", manual, re.DOTALL)
    (tmp_path / "results").symlink_to(result.out)
    (tmp_path / "proteins.fasta").symlink_to(files.fasta)
    monkeypatch.chdir(tmp_path)
    run_outside("pyxlms", f"{script}\nprint(0)")
    assert (tmp_path / "proxl.xml").read_text().count("<psm ") == result.csms.filter(confidence="high").height
    assert len((tmp_path / "xinet.csv").read_text().splitlines()) > 20

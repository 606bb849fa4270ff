"""pyXLMS reads the tables in MS Annika's layout, and converts them as the manual shows."""

import re
from pathlib import Path

import pytest

from tests.exported_runs import CHEMISTRY, MIXED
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
READ_CHEMISTRY = """
import json, re, sys
from pyXLMS.constants import MODIFICATIONS
from pyXLMS.parser import read_msannika

masses = {text: float(text) for text in re.findall(r"\\((\\+[\\d.]+)\\)", open(sys.argv[1]).read())}
known = MODIFICATIONS | masses | {"Label:13C(6)15N(2)": 8.014199}
rows = read_msannika(sys.argv[1], modifications=known)["crosslink-spectrum-matches"]
sides = ["alpha_modifications", "beta_modifications"]
print(json.dumps([[name for side in sides for name, _ in row[side].values()] for row in rows]))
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
    for name, table in zip(
        ("crosslinks", "crosslink-spectrum-matches"), result.results.accepted(), strict=True
    ):
        ours = [sides(row) for row in table.iter_rows(named=True)]
        assert len(ours) > 20 and list(map(sorted, read[name])) == ours


def test_each_csm_has_its_own_linker_and_label(tmp_path):
    run_outside("pyxlms", "print(0)")
    _, result = simulated_search(tmp_path, TABLE_NODE, "dsso_ms2", CHEMISTRY, proteins=6, **MIXED)
    read = run_outside("pyxlms", READ_CHEMISTRY, result.out / "ms_annika_csms.tsv")
    csms = result.results.accepted().csms
    assert set(csms["linker"]) == {"DSSO", "DSBU"} and set(csms["label_a"]) == {"heavy", None}
    for names, csm in zip(read, csms.iter_rows(named=True), strict=True):
        assert {"DSSO", "DSBU"} & set(names) == {csm["linker"]}
        heavy = [csm[f"peptide_{side}"] for side in "ab" if csm[f"label_{side}"]]
        assert names.count("+10.008269") == "".join(heavy).count("R")


def test_the_manuals_conversion_runs(searched, tmp_path, monkeypatch):
    files, result = searched
    manual = (Path(__file__).parents[2] / "docs/other-tools.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```python\n(from pyXLMS.*?)```", manual, re.DOTALL)
    (tmp_path / "results").symlink_to(result.out)
    (tmp_path / "proteins.fasta").symlink_to(files.fasta)
    monkeypatch.chdir(tmp_path)
    run_outside("pyxlms", f"{script}\nprint(0)")
    assert (tmp_path / "proxl.xml").read_text().count("<psm ") == len(result.results.accepted().csms)
    assert len((tmp_path / "xinet.csv").read_text().splitlines()) > 20

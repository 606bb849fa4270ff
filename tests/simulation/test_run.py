import gzip
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
from pydantic import ValidationError
from pyteomics import fasta, mgf, mzml

from annika import InputError
from annika.chemistry.linkers import presets
from annika.chemistry.proforma import ModifiedPeptide
from annika.simulation import Settings, simulate

PROTON, ISOTOPE = 1.007276467, 1.003355


def answers(run):
    lists = dict.fromkeys(["protein_link_a", "protein_link_b", "ms3_scans"], pl.String)
    return pl.read_csv(run.truth, schema_overrides=lists, infer_schema_length=None)


def proteins(run):
    with fasta.read(str(run.fasta)) as entries:
        return {header.split()[0]: sequence for header, sequence in entries}


def read_mgf(run):
    with mgf.read(str(run.spectra), use_index=False) as spectra:
        return list(spectra)


@pytest.fixture
def read_mzml(monkeypatch):
    monkeypatch.setattr(obo_cache, "use_remote", False)

    def read(run):
        with mzml.read(str(run.spectra)) as spectra:
            return list(spectra)

    return read


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(Settings(spectra=3000, proteins=40), tmp_path_factory.mktemp("run"))


def test_the_seed_decides_every_byte_whatever_the_hash_seed(tmp_path, monkeypatch):
    script = (
        "import pathlib, sys; from annika.simulation import Settings, simulate\n"
        "settings = Settings(spectra=100, proteins=5, acquisition='ms3_orbitrap', seed=int(sys.argv[2]))\n"
        "simulate(settings, pathlib.Path(sys.argv[1]))"
    )
    contents = []
    for number, seed in enumerate("112"):
        monkeypatch.setenv("PYTHONHASHSEED", str(number))
        subprocess.run([sys.executable, "-c", script, tmp_path / str(number), seed], check=True)
        contents.append({path.name: path.read_bytes() for path in (tmp_path / str(number)).iterdir()})
    assert contents[0] == contents[1]
    assert sorted(contents[0]) == ["proteins.fasta", "spectra.mzML", "truth.csv"]
    assert all(contents[0][name] != contents[2][name] for name in contents[0])


def test_settings_import_no_heavy_library():
    script = "import sys; from annika.simulation import Settings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_spectra_and_answers_agree(run):
    spectra, truth = read_mgf(run), answers(run)
    assert truth["spectrum_index"].to_list() == list(range(len(spectra)))
    for spectrum, row in zip(spectra, truth.iter_rows(named=True), strict=True):
        peptides = [ModifiedPeptide.parse(text) for text in (row["modified_a"], row["modified_b"]) if text]
        calculated = sum(peptide.mass for peptide in peptides) + row["linker_mass"]
        stated = (spectrum["params"]["pepmass"][0] - PROTON) * spectrum["params"]["charge"][0]
        error = ((stated - row["isotope_offset"] * ISOTOPE) / calculated - 1) * 1e6
        assert abs(error - row["precursor_error_ppm"]) < 0.02
        assert (np.diff(spectrum["m/z array"]) > 0).all()
    assert 135 < np.mean([len(spectrum["m/z array"]) for spectrum in spectra]) < 170


def test_a_run_is_as_awkward_as_a_real_one(run):
    truth = answers(run)
    links = truth.filter(kind="crosslink")
    assert links.height == 1000
    assert truth["kind"].n_unique() == 7
    assert truth["quality"].mean() == pytest.approx(0.5, abs=0.02)
    assert 0.12 < (links["isotope_offset"] > 0).mean() < 0.23
    assert abs(truth["precursor_error_ppm"].median()) > 0.9
    assert links["charge"].mode().item() == 4
    assert 10 <= links["peptide_a"].str.len_chars().median() <= 14
    assert 0.35 < (links["link_type"] == "inter").mean() < 0.65
    assert 0 < (links["peptide_a"] == links["peptide_b"]).mean() < 0.15
    assert links.filter(pl.col("peptide_a") == pl.col("peptide_b"))["overlapping"].all()
    assert links["protein_link_a"].is_in(["1", "2"]).any()
    assert links["modified_a"].str.contains("M[Oxidation]", literal=True).any()
    repeats = links.group_by("peptide_a", "peptide_b").len()["len"]
    assert repeats.median() == 1
    assert repeats.max() > 8


def test_absent_peptides_are_absent(run):
    truth = answers(run)
    database = " ".join(proteins(run).values()).replace("I", "L")
    both = truth.filter(kind="absent_pair")
    absent = [*truth.filter(kind="half_absent")["peptide_b"], *both["peptide_a"], *both["peptide_b"]]
    assert len(absent) > 300
    assert not any(before + peptide.replace("I", "L") in database for peptide in absent for before in "KR ")
    assert truth.filter(kind="half_absent")["proteins_a"].null_count() == 0


@pytest.mark.parametrize("name", [name for name in presets() if name not in ("disulfide", "BPA")])
def test_every_preset_links_its_own_sites(name, tmp_path):
    run = simulate(Settings(spectra=90, proteins=4, linker=name), tmp_path)
    database, links = proteins(run), answers(run).filter(kind="crosslink")
    assert links["linker_mass"].to_list() == pytest.approx([presets()[name].mass()] * 30, abs=1e-5)
    for row in links.iter_rows(named=True):
        for side, sites in zip("ab", presets()[name].ends, strict=True):
            protein, position = database[row[f"proteins_{side}"]], int(row[f"protein_link_{side}"])
            assert protein.startswith(row[f"peptide_{side}"], position - row[f"link_{side}"])
            termini = {1: "Protein N-term", 2: "Protein N-term", len(protein): "Protein C-term"}
            assert {protein[position - 1], termini.get(position), "any"} & set(sites)


@pytest.mark.parametrize("share", [0, 1])
def test_the_shares_can_be_extreme(share, tmp_path):
    truth = answers(
        simulate(Settings(spectra=60, proteins=5, crosslink_share=share, inter_share=1), tmp_path)
    )
    assert truth.filter(kind="crosslink", link_type="inter").height == 60 * share


def test_a_homodimer_has_twins_and_its_mixed_links_are_inter(tmp_path):
    run = simulate(Settings(spectra=600, proteins=1, linker="DSS", homodimer=True), tmp_path)
    database, links = proteins(run), answers(run).filter(kind="crosslink")
    assert list(database) == ["SIM0001", "15n-SIM0001"]
    assert set(links.select("heavy_a", "heavy_b", "link_type").rows()) == {
        (a, b, "intra" if a == b else "inter") for a in (False, True) for b in (False, True)
    }
    assert (links["proteins_b"].str.starts_with("15n-") == links["heavy_b"]).all()
    assert (links["modified_b"].str.starts_with("<15N>") == links["heavy_b"]).all()


def test_a_given_database_is_kept_whole_and_shared_peptides_list_every_protein(run, tmp_path):
    sequences = list(proteins(run).values())[:5]
    text = "".join(f">sp|{copy}{i}|NAME\n{s}\n" for copy in "PQ" for i, s in enumerate(sequences))
    (tmp_path / "in.fasta.gz").write_bytes(gzip.compress(text.encode()))
    drawn = simulate(Settings(spectra=60, proteins=1, fasta=tmp_path / "in.fasta.gz"), tmp_path / "out")
    assert drawn.fasta.read_text() == text
    (listed,) = answers(drawn).filter(kind="crosslink")["proteins_a"].unique()
    assert listed == f"P{listed[1]};Q{listed[1]}"


def test_mzml_holds_the_same_ms2_scans_as_mgf_and_their_precursors_in_ms1(tmp_path, read_mzml):
    plain = read_mgf(simulate(Settings(spectra=50, proteins=5), tmp_path / "mgf"))
    run = simulate(Settings(spectra=50, proteins=5, format="mzml"), tmp_path / "mzml")
    scans, truth = read_mzml(run), answers(run)
    assert f'<spectrumList count="{len(scans):09}"' in run.spectra.read_text()
    seen = 0
    for spectrum, row in zip(plain, truth.iter_rows(named=True), strict=True):
        assert scans[row["spectrum_index"]]["m/z array"] == pytest.approx(spectrum["m/z array"], abs=1e-5)
        survey = scans[row["spectrum_index"] // 11 * 11]
        assert survey["ms level"] == 1
        second = row["precursor_mz"] + (1 - row["isotope_offset"]) * ISOTOPE / row["charge"]
        seen += np.abs(survey["m/z array"] - second).min() < 0.005
    assert seen >= 47


@pytest.mark.parametrize(("acquisition", "tolerance"), [("ms3_ion_trap", 0.3), ("ms3_orbitrap", 0.02)])
def test_ms3_scans_sequence_the_doublets_of_their_parent(acquisition, tolerance, tmp_path, read_mzml):
    run = simulate(Settings(spectra=200, proteins=10, crosslink_share=1, acquisition=acquisition), tmp_path)
    scans, picks, charges, y_ions, children = read_mzml(run), [], [], [], []
    for row in answers(run).iter_rows(named=True):
        parent = scans[row["spectrum_index"]]
        numbers = [int(number) for number in (row["ms3_scans"] or "").split(";") if number]
        children.append(len(numbers))
        for scan in (scans[number - 1] for number in numbers):
            precursor = scan["precursorList"]["precursor"][0]
            ion = precursor["selectedIonList"]["selectedIon"][0]
            assert (scan["ms level"], precursor["spectrumRef"]) == (3, parent["id"])
            assert np.abs(parent["m/z array"] - ion["selected ion m/z"]).min() < 1e-5
            charges.append(ion.get("charge state"))
            peptide, isotope = isolated(row, ion["selected ion m/z"])
            picks.append(isotope)
            if peptide and row["link_a"] < len(peptide.sequence) - 2:
                y3 = sum(peptide.residue_masses()[-3:]) + 18.010565 + PROTON
                y_ions.append(np.abs(scan["m/z array"] - y3).min() < tolerance)
    assert sum(children) == sum(scan["ms level"] == 3 for scan in scans)
    assert {0, 2, 4} <= set(children)
    assert picks.count(0) > picks.count(1) > 0 < picks.count(None)
    assert 0.1 < charges.count(None) / len(charges) < 0.3
    assert np.mean(y_ions) > 0.25


def isolated(row, mz):
    """Peptide a if it is the one at this m/z, and which isotope of either peptide this is."""
    for side in "ab":
        peptide = ModifiedPeptide.parse(row[f"modified_{side}"])
        for stub in (54.010565, 85.982636):
            for isotope, charge in np.ndindex(2, 6):
                if abs((peptide.mass + stub + isotope * ISOTOPE) / (charge + 1) + PROTON - mz) < 0.02:
                    return peptide if side == "a" else None, isotope
    return None, None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"linker": "DSOS"}, "Did you mean"),
        ({"acquisition": "ms3_orbitrap", "format": "mgf"}, "choose the format mzml"),
        ({"acquisition": "ms3_orbitrap", "linker": "DSS"}, "needs a cleavable linker"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        Settings(**changes)


@pytest.mark.parametrize(
    ("text", "out", "message"),
    [
        (">A\nGGG\n", "out", "no protein with tryptic peptides"),
        (">15n-A\nGGGKGGGR\n", "out", "already holds 15n- twins"),
        (">A\nGGGKGGGR\n", ".", "would be overwritten"),
        (">A\nGGGKGGGR\n", "proteins.fasta/out", "cannot be written"),
    ],
)
def test_bad_input_gets_a_message(text, out, message, tmp_path):
    (tmp_path / "proteins.fasta").write_text(text)
    with pytest.raises(InputError, match=message):
        simulate(Settings(spectra=5, fasta=tmp_path / "proteins.fasta", homodimer=True), tmp_path / out)

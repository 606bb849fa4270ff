import logging
import re
from math import dist
from random import Random

import gemmi
import polars as pl
import pytest

from annika import InputError, Workflow
from annika.workflow.planning.registry import shipped_workflows
from tests.ideal_spectra import DSS, PROTEINS, crosslink, loop_link
from tests.made_up_links import (
    chain,
    csm,
    distance,
    distances,
    helix,
    measured,
    protein,
    revalidated,
    write_inputs,
    write_structure,
)
from tests.report.pages import embedded
from tests.small_runs import run_with
from tests.spectra import writers

P = protein(1)
MADE_UP = {"P": P, "Q": protein(2)}
BESIDE = (12, 0, -60)  # puts residue 50 of a second chain next to residue 10 of the first
PLACED = ["chain_a", "residue_a", "chain_b", "residue_b", "distance", "status"]


def link(a, b, **more):
    return csm(MADE_UP, ("P", a), ("P", b), **more)


def remarks(result):
    return "\n".join(result.record["nodes"]["tested"]["remarks"])


@pytest.fixture
def monomer(tmp_path):
    return write_structure(tmp_path / "monomer.pdb", chain("A", P))


@pytest.fixture
def dimer(tmp_path):
    return write_structure(tmp_path / "dimer.cif", chain("A", P), chain("B", P, origin=BESIDE))


@pytest.mark.parametrize("suffix", [".pdb", ".cif"])
def test_a_renumbered_chain_with_a_tag_a_mutation_and_a_gap(tmp_path, suffix):
    construct = P[:8] + "HHHHHH" + P[14:33] + "W" + P[34:]
    kept = [*range(9, 56), *range(66, 121)]
    made = chain("C", construct, kept, number=lambda at: "44A" if at == 70 else at - 25)
    links = [link(20, 30), link(40, 70), link(50, 60), csm(MADE_UP, ("P", 20), ("Q", 20))]
    result = measured(tmp_path, MADE_UP, links, write_structure(tmp_path / f"a{suffix}", made))
    assert distances(result).select(*PLACED, "reason").rows() == [
        ("C", "-5", "C", "5", distance(20, 30), "satisfied", None),
        ("C", "15", "C", "44A", distance(40, 70), "violated", None),
        (*[None] * 5, "unmapped", "residue not in the structure"),
        (*[None] * 5, "unmapped", "protein not in the structure"),
    ]
    assert "P is chain C, at 99.0% identity over 96 residues" in remarks(result)


def test_a_homodimer_gives_the_shortest_distance_and_some_links_need_both_chains(tmp_path, dimer, monomer):
    links = [link(10, 50), link(70, 80), link(30, 30), link(90, 100, heavy_b=True)]
    table = distances(measured(tmp_path, MADE_UP, links, dimer, monomer))
    assert table.filter(structure="dimer.cif").select(PLACED).rows() == [
        ("A", "10", "B", "50", distance(10, 50, BESIDE), "satisfied"),
        ("A", "70", "A", "80", distance(70, 80), "satisfied"),
        ("A", "30", "B", "30", distance(30, 30, BESIDE), "violated"),
        ("A", "90", "B", "100", distance(90, 100, BESIDE), "violated"),
    ]
    assert table.filter(structure="monomer.pdb")["reason"].to_list() == [
        None,
        None,
        *["needs two chains"] * 2,
    ]


def test_one_csm_of_a_light_with_a_heavy_peptide_shows_that_a_link_needs_two_chains(tmp_path, dimer):
    heavy = {"label_a": "heavy", "label_b": "heavy"}
    csms = [link(70, 80), link(80, 70, label_a="heavy"), link(90, 100, **heavy), link(90, 100)]
    table = distances(measured(tmp_path, MADE_UP, csms, dimer)).sort("two_molecules")
    assert table.select("two_molecules", "distance").rows() == [
        (False, distance(90, 100)),
        (True, distance(70, 80, BESIDE)),
    ]


def test_each_link_has_the_limit_of_its_own_linker(tmp_path, monomer):
    links = [link(10, 28, linker="DSSO"), link(50, 68, linker="EDC"), link(90, 108, linker="DSS-d12")]
    verdicts = ["max_distance", "status"]
    table = distances(measured(tmp_path, MADE_UP, links, monomer))
    assert table.select(verdicts).rows() == [(30, "satisfied"), (25, "violated"), (30, "satisfied")]
    table = distances(measured(tmp_path, MADE_UP, links, monomer, max_distance=20))
    assert table.select(verdicts).rows() == [(20, "violated")] * 3


def test_unclear_sites_and_unsure_residues_are_marked(tmp_path):
    model = write_structure(tmp_path / "model.cif", chain("A", P, b_factor=lambda at: 40 if at < 15 else 90))
    sites = {"site_chances_b": "4:1", "site_probability_b": 1.0}
    unclear = link(20, 41, site_chances_a="4:0.6;7:0.4", site_probability_a=0.6, **sites)
    table = distances(measured(tmp_path, MADE_UP, [unclear, link(10, 20)], model))
    columns = [
        "site",
        "distance",
        "status",
        "stated_distance",
        "shortest_possible_distance",
        "plddt_a",
        "unsure",
    ]
    assert table.select(columns).rows() == [
        ("range", distance(23, 41), "satisfied", distance(20, 41), distance(23, 41), 90, False),
        ("exact", distance(10, 20), "satisfied", distance(10, 20), None, 40, True),
    ]


def test_a_range_is_not_violated_while_a_possible_residue_is_missing_from_the_structure(tmp_path):
    gapped = write_structure(tmp_path / "a.pdb", chain("A", P, [*range(1, 23), *range(24, 121)]))
    unclear = [link(at, 60, site_chances_a="4:0.6;7:0.4", site_probability_a=0.6) for at in (20, 10)]
    assert distances(measured(tmp_path, MADE_UP, unclear, gapped)).select("status", "reason").rows() == [
        ("unmapped", "a possible residue is not in the structure"),
        ("violated", None),
    ]


def test_the_files_for_chimerax_name_one_atom_each_at_the_stated_distance(tmp_path, dimer):
    result = measured(tmp_path, MADE_UP, [link(10, 50), link(30, 30)], dimer, prefix="my run ")
    cif, pb = re.findall('open "(.*)"', (result.out / "my run links_on_dimer.cxc").read_text())
    model, bonds = gemmi.read_structure(str(result.out / cif))[0], []
    for line in (result.out / pb).read_text().splitlines():
        if not line.startswith(";"):
            (a,), (b,) = (model[name][number] for name, number in re.findall(r"/(\w+):(\d+)@CA ", line))
            bonds.append((round(a["CA"][0].pos.dist(b["CA"][0].pos), 2), line.split()[2]))
    assert bonds == [(distance(10, 50, BESIDE), "blue"), (distance(30, 30, BESIDE), "red")]


def test_each_script_for_chimerax_names_a_model_of_its_own(tmp_path, dimer, monomer):
    result, models = measured(tmp_path, MADE_UP, [link(10, 50)], dimer, monomer), set()
    for stem in ("links_on_dimer", "links_on_monomer"):
        script, bonds = ((result.out / (stem + suffix)).read_text() for suffix in (".cxc", ".pb"))
        (model,) = re.findall(r'\.cif" id (#\d+)\n', script)
        assert f"color {model} " in script and re.findall(r"(\S*)/\w+:", bonds) == [model, model]
        models.add(model)
    assert len(models) == 2


def test_among_many_copies_the_closest_pair_that_the_link_can_join_is_found(tmp_path):
    random = Random(1)
    origins = [[random.randint(-60, 60) for _ in range(3)] for _ in range(12)]
    chains = [chain(f"C{number}", P, origin=origin) for number, origin in enumerate(origins)]
    ends = [(10, 20), (10, 110), (30, 30)]
    result = measured(
        tmp_path, MADE_UP, [link(*x) for x in ends], write_structure(tmp_path / "a.cif", *chains)
    )
    expected = [
        min(
            dist(helix(a, one), helix(b, other))
            for one in origins
            for other in origins
            if (a, one) != (b, other)
        )
        for a, b in ends
    ]
    assert distances(result)["distance"].to_list() == pytest.approx(expected, abs=0.01)


def test_revalidate_measures_with_or_without_a_fasta_and_changes_no_result(tmp_path, monomer):
    links = [link(at, at + 10) for at in range(10, 110, 20)] + [link(10, 110)]
    plain = revalidated(tmp_path, MADE_UP, links)
    assert not list(plain.out.glob("*distances*")) and not list(plain.out.glob("links_on*"))
    library = "/*! For license information please see 3Dmol-min.js"
    assert library not in (plain.out / "report.html").read_text(encoding="utf-8")
    expected = [distance(10, 20)] * 5 + [distance(10, 110)]
    table, fasta = write_inputs(tmp_path, MADE_UP, links)
    for given in (fasta, None):
        result = Workflow.load("revalidate").run(table, given, tmp_path / "again", structure=monomer)
        assert result.crosslinks.select("score", "q_value").equals(
            plain.crosslinks.select("score", "q_value")
        )
        assert distances(result)["distance"].to_list() == expected
        assert library in (result.out / "report.html").read_text(encoding="utf-8")
        assert any("Give --fasta" in text for text in result.warnings) == (given is None)


def test_a_table_from_another_fasta_is_not_placed(tmp_path, monomer):
    result = measured(tmp_path, {"P": "MAG" + P}, [link(10, 20)], monomer)
    assert distances(result)["status"].to_list() == ["unmapped"]
    assert any("Give the FASTA that was searched" in text for text in result.warnings)


@pytest.mark.parametrize("name", sorted(shipped_workflows()))
def test_every_default_workflow_takes_a_structure(name, monomer):
    if name in ("dsso_ms2_classic", "dss_kojak"):
        with pytest.raises(InputError, match="--structure"):
            Workflow.load(name).check(structure=monomer)
    else:
        assert "structure_mapper" in Workflow.load(name).check(structure=monomer)


class TestInASearch:
    LOOPED = "FFGETKSDYAVKQLNWR"

    @pytest.fixture
    def search(self, tmp_path):
        spectra = loop_link(self.LOOPED, 6, 12).as_mgf(1) + crosslink(bridge=DSS, stubs=()).as_mgf(2)
        fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in PROTEINS.items())
        files = writers.write(tmp_path, spectra), writers.write(tmp_path, fasta, "proteins.fasta")
        return lambda path: Workflow.load("dss").run(*files, tmp_path / "out", 1, structure=path)

    def test_a_loop_link_stays_within_one_chain(self, search, tmp_path):
        sequence = PROTEINS["TWO"]
        first = sequence.index(self.LOOPED) + 6
        chains = chain("A", sequence), chain("B", sequence, origin=(0, 0, -9))
        result = search(write_structure(tmp_path / "a.pdb", *chains))
        assert distances(result).filter(kind="loop").select(PLACED).rows() == [
            ("A", str(first), "A", str(first + 6), distance(first, first + 6), "satisfied")
        ]
        assert embedded(result.out)["map"]["loops"]["peptide"] == [self.LOOPED]

    def test_another_proteins_structure_is_named_before_the_search(self, search, monomer, caplog):
        caplog.set_level(logging.INFO, "annika")
        result = search(monomer)
        said = [record.getMessage() for record in caplog.records]
        warned, searched = (
            next(at for at, text in enumerate(said) if words in text)
            for words in ("No chain of monomer.pdb resembles a protein", "DSS: bridge")
        )
        assert warned < searched
        assert len(result.crosslinks) == 1
        assert distances(result)["status"].to_list() == ["unmapped"] * 2

    def test_a_broken_file_stops_the_run_before_the_search_and_spares_older_results(self, search, tmp_path):
        (tmp_path / "broken.cif").write_text("data_x\nloop_\n_atom_site.id\n_atom_site.Cartn_x\n1\n")
        (out := tmp_path / "out").mkdir()
        (out / "crosslinks.csv").write_text("older")
        with pytest.raises(InputError, match=r"broken\.cif cannot be read as mmCIF"):
            search(tmp_path / "broken.cif")
        assert (out / "crosslinks.csv").read_text() == "older"
        assert not list(out.rglob("*.parquet")) + list(out.rglob("*.arrow"))


class TestOnAlbumin:
    PAIRS = [(235, 263), (455, 463), (245, 463), (401, 420), (88, 437)]
    CRYSTAL, PREDICTED = [8.96, 13.51, 20.54, 31.80, 50.89], [9.69, 13.40, 18.31, 29.09, 50.58]

    def test_the_known_distances(self, data, tmp_path):
        bsa = {"BSA": "".join((data / "bsa_dsso/bsa.fasta").read_text().splitlines()[1:])}
        crystal = gemmi.read_structure(str(data / "structures/4F5S.pdb.gz"))
        del crystal[0]["B"]
        crystal.write_pdb(str(tmp_path / "A.pdb"))
        links = [csm(bsa, ("BSA", a), ("BSA", b)) for a, b in self.PAIRS]
        result = measured(tmp_path, bsa, links, tmp_path / "A.pdb", data / "structures")
        found = dict(distances(result).group_by("structure").agg("distance").rows())
        assert found["A.pdb"] == pytest.approx(self.CRYSTAL, abs=0.01)
        assert found["AF-P02769-F1.cif.gz"] == found["AF-P02769-F1.pdb.gz"]
        assert found["AF-P02769-F1.cif.gz"] == pytest.approx(self.PREDICTED, abs=0.01)
        # Some are shorter in chain B.
        assert all(0 <= a - both < 1 for a, both in zip(found["A.pdb"], found["4F5S.pdb.gz"], strict=True))
        assert found["1AO6.pdb.gz"] == pytest.approx(self.CRYSTAL, abs=4)
        (warning,) = (text for text in result.warnings if "identity" in text)
        assert warning.startswith("1AO6.pdb.gz: BSA is chains A and B, at 75.9% identity")

    def test_real_links_fit_the_crystal(self, data, tmp_path):
        params = {"paths": [str(data / "structures/4F5S.pdb.gz")]}
        nodes = {
            "structure": {"type": "structure_mapper", "inputs": {"results": "validator"}, "params": params}
        }
        files = data / "bsa_dsso/spectra.mgf", data / "bsa_dsso/bsa.fasta"
        table = distances(run_with(nodes, "dsso_ms2", *files, tmp_path))
        statuses = table.filter(~pl.col("overlapping"), kind="crosslink")["status"]
        assert len(statuses) >= 40
        assert (statuses == "satisfied").mean() > 0.9


@pytest.mark.parametrize(("chance", "residue", "status"), [(0.01, 20, "violated"), (0.2, 23, "satisfied")])
@pytest.mark.parametrize("is_turned", [False, True])
def test_only_a_residue_with_a_real_chance_satisfies_a_range(
    tmp_path, monomer, chance, residue, status, is_turned
):
    """The stated residue is in doubt either way, through a residue that lies further off."""
    own, other = "ba" if is_turned else "ab"
    sites = {
        f"site_chances_{own}": f"4:0.6;1:{0.4 - chance:.2f};7:{chance}",
        f"site_probability_{own}": 0.6,
        f"site_chances_{other}": "4:1",
        f"site_probability_{other}": 1.0,
    }
    surest = link(*((41, 20) if is_turned else (20, 41)), **sites)
    vague = link(20, 41, **dict.fromkeys(sites, "4:0.1;7:0.9") | {f"site_probability_{s}": 0.1 for s in "ab"})
    table = distances(measured(tmp_path, MADE_UP, [vague, surest], monomer))
    assert table.select("possible_links_a", "distance", "status").rows() == [
        ("17;20;23", distance(residue, 41), status)
    ]

"""From a FASTA's headers to the result tables."""

import pytest

from annika import InputError
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from tests.ideal_spectra import ALPHA, BETA, PROTEINS, Lab, crosslink, single


def test_targets_named_like_decoys_are_linked(tmp_path):
    proteins = {"Ran_binding": PROTEINS["ONE"], "Rev-erb": PROTEINS["TWO"], "REV_sp|P1|X": "AAAAKAAAR"}
    result = Lab(tmp_path).run(crosslink(), proteins=proteins)
    assert result.crosslinks.select("proteins_a", "proteins_b").rows() == [("Ran_binding", "Rev-erb")]


def test_ids_genes_descriptions_and_contaminants_reach_the_tables(tmp_path):
    proteins = {
        "gnl|Lab|ONE_1 Kinase; one OS=Homo sapiens GN=kin1 PE=1": PROTEINS["ONE"],
        "jgi|Lab|791|pg.1 Ligase": "MAAAAAARGGGGGGK",
        "CON__P5 Trypsin": "MEEEEEERWDTHNFQGSK",
    }
    (tmp_path / "dirt.fasta").write_text(f">jgi|Lab|792|pg.2 Keratin [gene=KRT1]\n{PROTEINS['TWO']}\n")
    spectra = [crosslink(), crosslink((ALPHA, 5), ("TTYLDKWNEFAGR", 6)), single("WDTHNFQGSK")]
    result = Lab(tmp_path).run(
        spectra, proteins=proteins, database__contaminants=[str(tmp_path / "dirt.fasta")]
    )
    columns = ["proteins_a", "genes_a", "descriptions_a", "proteins_b", "genes_b", "contaminant"]
    for table in (result.csms, result.crosslinks):
        assert sorted(table.select(columns).rows()) == [
            ("ONE_1", "kin1", "Kinase, one", "792", "KRT1", True),
            ("ONE_1", "kin1", "Kinase, one", "ONE_1", "kin1", False),
        ]
    assert result.csms.filter(peptide_b=BETA)["confidence"].to_list() == ["high"]
    assert result.psms.select("descriptions", "contaminant").rows() == [("Trypsin", True)]


def test_a_construct_is_reported_in_its_native_numbering(tmp_path):
    def positions(**settings):
        proteins = {"sp|P1|ONE": PROTEINS["ONE"], "792": PROTEINS["TWO"]}
        result = Lab(tmp_path).run([crosslink(), single(ALPHA)], proteins=proteins, **settings)
        sites = [
            {row[f"proteins_{side}"]: int(row[f"protein_link_{side}"]) for side in "ab"}
            for row in (result.csms.row(0, named=True), result.crosslinks.row(0, named=True))
        ]
        return sites, int(result.psms["protein_start"][0])

    (plain, _), start = positions()
    native = {"P1": plain["P1"] + 100, "792": plain["792"] - 50}
    assert native["792"] < 0
    assert positions(database__numbering={"sp|P1|ONE": 100, 792: -50}) == ([native, native], start + 100)


def test_a_heavy_twin_is_numbered_as_its_light_form_and_an_unknown_name_is_refused(tmp_path):
    (tmp_path / "a.fasta").write_text(">dimer\nAAAK\n>15N-dimer\nAAAK\n>other\nCCK\n")
    proteins = Proteins.read([tmp_path / "a.fasta"], "15n-", Notes())
    assert [each.numbering for each in proteins.renumbered({"dimer": 4}).by_accession.values()] == [4, 4, 0]
    with pytest.raises(InputError, match=r"numbering names 'dimmer'.*a.fasta.*Did you mean 'dimer'"):
        proteins.renumbered({"dimmer": 4})

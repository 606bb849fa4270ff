"""From a FASTA's headers to the result tables."""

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

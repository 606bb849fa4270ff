import polars as pl
from lxml import etree

from tests.exported_runs import export
from tests.ideal_spectra import DSS, PROTEINS, crosslink, loop_link
from tests.spectra import writers

LOOPED = "FFGETKSDYAVKQLNWR"


def test_loop_links_reach_their_table_xiview_and_mzidentml(tmp_path):
    spectra = [loop_link(LOOPED, 6, 12), crosslink(bridge=DSS, stubs=()), loop_link(LOOPED, 6, 12).noise(5)]
    mgf = writers.write(tmp_path, "".join(each.as_mgf(number) for number, each in enumerate(spectra, 1)))
    fasta = writers.write(tmp_path, "".join(f">{n}\n{s}\n" for n, s in PROTEINS.items()), "proteins.fasta")
    out = export("dss", mgf, fasta, tmp_path, exporters=["links", "mzid"]).out

    first = PROTEINS["TWO"].index(LOOPED) + 6
    table = pl.read_csv(out / "loop_links.csv")
    columns = ["proteins", "protein_link_a", "protein_link_b", "psm_count", "confidence"]
    assert table.select(columns).rows() == [("TWO", first, first + 6, 2, "high")]
    links = pl.read_csv(out / "links_xiview.csv")[:, :4].rows()
    assert len(links) == 2 and (first, first + 6, "TWO", "TWO") in links

    document = etree.parse(out / "results.mzid")
    items = document.xpath("//*[*[@accession='MS:1003329']]")
    assert [item.get("passThreshold") for item in items] == ["true", "true"]
    (peptide,) = document.xpath("//*[@id=$name]", name=items[0].get("peptide_ref"))
    ends = peptide.findall("{*}Modification")
    assert [(end.get("location"), end[-1].get("name")) for end in ends] == [
        ("6", "crosslink donor"),
        ("12", "crosslink acceptor"),
    ]
    assert (
        len(
            document.xpath(
                "//*[@name='crosslink donor'][@value=$pair][../@location]", pair=ends[1][0].get("value")
            )
        )
        == 1
    )

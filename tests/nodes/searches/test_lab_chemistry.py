"""The chemistry that labs use, through whole searches: labels, linkers, mono-links and other digests."""

from typing import NamedTuple

import numpy as np
import polars as pl
import pytest

from annika import Workflow
from annika.errors import InputError
from annika.proteins import database
from tests.ideal_spectra import (
    ALKENE,
    ALPHA,
    BETA,
    DSS,
    DSSO,
    PROTEINS,
    THIOL,
    WATER,
    Spectrum,
    crosslink,
    ladder,
    single,
    weight,
)

TMT, HEAVY_K, HEAVY_R, DSS_D12 = 229.162932, 8.014199, 10.008269, 150.143401
DSBU, DSBU_STUBS = 196.084792, (85.052764, 111.032028)
SILAC = {"heavy": [f"+{HEAVY_K} (K)", f"+{HEAVY_R} (R)"]}
TMT_FIXED = ["Carbamidomethyl (C)", "TMT6plex (K)", "TMT6plex (N-term)"]
TWO_K = "SLTKYEVFKDAWNR"  # with K at 4 and 9
WITH_TWO_K = PROTEINS | {"THREE": f"MQWHFTEGR{TWO_K}YYPDNQHSR"}


class Side(NamedTuple):
    sequence: str
    site: int
    extra: dict = {}  # further masses, by position from 1

    @property
    def mass(self):
        return weight(self.sequence) + sum(self.extra.values())

    def ions(self, shifts):
        for cut in range(1, len(self.sequence)):
            for series, part, holds in (
                ("b", self.sequence[:cut], lambda at, cut=cut: at <= cut),
                ("y", self.sequence[cut:], lambda at, cut=cut: at > cut),
            ):
                ion = weight(part, ion_type=series) + sum(m for at, m in self.extra.items() if holds(at))
                yield from (ion + shift for shift in (shifts if holds(self.site) else [0]))


def pair(a, b, bridge=DSSO, stubs=(ALKENE, THIOL)):
    spectrum = Spectrum(a.mass + b.mass + bridge)
    for side in (a, b):
        spectrum.add(side.ions(stubs or [spectrum.mass - side.mass]))
        spectrum.add([side.mass + stub for stub in stubs], height=1000)
    return spectrum.noise(30)


def silac(sequence, site):
    masses = {"K": HEAVY_K, "R": HEAVY_R}
    return Side(sequence, site, {at: masses[r] for at, r in enumerate(sequence, 1) if r in masses})


def high(result, *names):
    """These columns of each accepted CSM, in the order of the scans."""
    return result.csms.filter(confidence="high", rank=1).sort("scan").select(*names).rows()


LINK = ("modified_a", "link_a", "modified_b", "link_b")
A, B = Side(ALPHA, 5), Side(BETA, 5)


def test_silac_finds_light_heavy_and_mixed_pairs_with_the_label_on_the_linked_lysine(lab):
    heavy_a, heavy_b = silac(*A[:2]), silac(*B[:2])
    result = lab.run([pair(A, B), pair(heavy_a, heavy_b), pair(A, heavy_b)], database__labels=SILAC)
    a, b = "AVDFK[+8.014199]TEWGYSR[+10.008269]", "GLNQK[+8.014199]AHEDR[+10.008269]"
    assert high(result, *LINK, "label_a", "label_b") == [
        (ALPHA, 5, BETA, 5, None, None),
        (a, 5, b, 5, "heavy", "heavy"),
        (ALPHA, 5, b, 5, None, "heavy"),
    ]
    assert result.crosslinks["csm_count"].to_list() == [3]


def test_a_peptide_has_all_of_a_label_or_none(lab):
    half = Side(ALPHA, 5, {5: HEAVY_K})
    assert high(lab.run(pair(half, B), database__labels=SILAC), "scan") == []


def test_15n_is_a_label_too(lab):
    proteins = PROTEINS | {"15n-TWO": PROTEINS["TWO"]}
    nitrogens = {"K": 2, "N": 2, "Q": 2, "H": 3, "R": 4}
    heavy = Side(BETA, 5, {at: 0.997035 * nitrogens.get(r, 1) for at, r in enumerate(BETA, 1)})
    result = lab.run(pair(A, heavy, DSS, ()), "dss_15n", proteins)
    assert high(result, "label_a", "heavy_a", "label_b", "heavy_b") == [(None, False, "15N", True)]


def test_tmt_gives_way_to_the_linker_on_its_site_alone(lab):
    b = Side(BETA, 5, {1: TMT})
    spectra = [
        pair(Side(TWO_K, 4, {1: TMT, 9: TMT}), b),
        pair(Side(TWO_K, 9, {1: TMT, 4: TMT}), b),
        pair(Side("MSTEFNQGHVR", 1), Side(TWO_K, 9, {1: TMT, 4: TMT})),
    ]
    result = lab.run(spectra, proteins=WITH_TWO_K, database__fixed_modifications=TMT_FIXED)
    assert high(result, *LINK) == [
        ("[TMT6plex]-SLTKYEVFK[TMT6plex]DAWNR", 4, f"[TMT6plex]-{BETA}", 5),
        ("[TMT6plex]-SLTK[TMT6plex]YEVFKDAWNR", 9, f"[TMT6plex]-{BETA}", 5),
        ("[TMT6plex]-SLTK[TMT6plex]YEVFKDAWNR", 9, "MSTEFNQGHVR", 1),
    ]
    assert not any("fixed modification" in text for text in result.warnings)


def test_a_last_lysine_is_linkable_only_where_another_enzyme_made_the_cut(lab):
    peptide = "VSEWVKHSHFK"
    spectra = [pair(Side(peptide, 11), B), pair(Side(peptide, 6), B)]
    enzymes = {"database__enzyme": ["trypsin", "asp-n"]}
    result = lab.run(spectra, proteins=PROTEINS | {"THREE": f"MQWHFTEGR{peptide}DYYPNR"}, **enzymes)
    assert high(result, *LINK) == [(peptide, 11, BETA, 5), (peptide, 6, BETA, 5)]
    result = lab.run(spectra, proteins=PROTEINS | {"THREE": f"MQWHFTEGR{peptide}AYYPNR"}, **enzymes)
    assert 11 not in result.csms.filter(peptide_a=peptide)["link_a"]


MATURE = PROTEINS | {"SIGNAL": "MRLLVAGSTLLAAFSAQVVYNLDIFWRGGHHTTR", "TRANSIT": "MLSARSLFRAEYFLEWTKHGDRWWNNR"}
MATURE_SPECTRA = [pair(Side("QVVYNLDIFWR", 1), B), pair(Side("AEYFLEWTKHGDR", 1), B)]
ANY_N_TERM = {"preset": "DSSO", "sites": ["K", "N-term"]}


def test_a_mature_chain_is_linked_at_its_first_residue_with_the_full_proteins_position(lab):
    result = lab.run(MATURE_SPECTRA, proteins=MATURE, database__specificity="semi", linker=ANY_N_TERM)
    assert high(result, "peptide_a", "link_a", "proteins_a", "protein_link_a") == [
        ("QVVYNLDIFWR", 1, "SIGNAL", "17"),
        ("AEYFLEWTKHGDR", 1, "TRANSIT", "10"),
    ]


def test_a_lysine_that_the_ions_speak_against_is_not_sure(lab):
    csm = lab.run(MATURE_SPECTRA[1], proteins=MATURE).csms.row(0, named=True)
    assert (csm["peptide_a"], csm["link_a"]) == ("AEYFLEWTKHGDR", 9)
    assert csm["site_probability_a"] < 0.5


def test_in_a_large_database_the_final_stage_finds_semi_specific_peptides_of_the_samples_proteins(
    lab, monkeypatch
):
    monkeypatch.setattr(database, "MAX_SEMI_RESIDUES", 0)
    random = np.random.default_rng(0)
    others = {f"X{n}": "M" + "".join(random.choice(list("ADEFGHKLNPQRSTVWY"), 200)) for n in range(20)}
    spectra = [pair(Side(ALPHA[1:], 4), B), pair(A, B), single("SPLQEDVHYAR"), single("HEGTVADNPK")]
    result = lab.run(spectra, proteins=PROTEINS | others, database__specificity="semi")
    assert high(result, *LINK, "protein_link_a") == [(ALPHA[1:], 4, BETA, 5, "16"), (ALPHA, 5, BETA, 5, "16")]
    assert any("Semi-specific" in text for text in result.record["nodes"]["search"]["remarks"])
    single_stage = lab.run(spectra, "dsso_ms2_classic", database__specificity="semi")
    assert any(
        "protein_priors: false" in text for text in single_stage.record["nodes"]["database"]["remarks"]
    )


def test_a_linked_peptide_may_carry_a_mono_link(lab):
    water, ammonia = DSS + WATER, DSS + 17.026549
    spectra = [
        pair(Side(TWO_K, 4, {9: water}), B, DSS, ()),
        pair(Side(TWO_K, 9, {4: ammonia}), B, DSS, ()),
        pair(Side(TWO_K, 9), B, DSS, ()),
    ]
    assert high(lab.run(spectra, "dss", WITH_TWO_K), *LINK) == [
        ("SLTKYEVFK[+156.078644]DAWNR", 4, BETA, 5),
        ("SLTK[+155.094629]YEVFKDAWNR", 9, BETA, 5),
        (TWO_K, 9, BETA, 5),
    ]
    without = lab.run(spectra, "dss", WITH_TWO_K, search__max_mono_links=0)
    assert without.csms.filter(peptide_a=TWO_K, peptide_b=BETA)["scan"].to_list() == [3]


def test_two_mono_links_are_searched_if_asked_for(lab):
    proteins = WITH_TWO_K | {"FOUR": "MQQHHEERGAKFTDKNYWRSSPPR"}
    spectrum = pair(Side(TWO_K, 4, {9: DSS + WATER}), Side("GAKFTDKNYWR", 7, {3: DSS + WATER}), DSS, ())
    assert high(lab.run(spectrum, "dss", proteins, search__max_mono_links=2), *LINK) == [
        ("SLTKYEVFK[+156.078644]DAWNR", 4, "GAK[+156.078644]FTDKNYWR", 7)
    ]


def test_neighbours_that_no_ion_tells_from_a_mono_link_stay_one_and_are_flagged(lab):
    joined = f"{ALPHA}TTYLDKWNEFAGR"
    either = Spectrum(weight(joined) + DSS + WATER)
    either.add(ladder(joined[:5], series="b") + ladder(joined[-8:], series="y"))
    result = lab.run(
        [either, single(BETA, 5, DSS + WATER), crosslink(b=(joined[12:], 6), bridge=DSS, stubs=())], "dss"
    )
    assert high(result, "scan") == [(3,)]
    assert result.psms.sort("scan").select("peptide", "kind", "may_be_crosslink").rows() == [
        (joined, "mono", True),
        (BETA, "mono", False),
    ]


def test_an_isotope_coded_pair_of_linkers_is_one_link_in_two_forms(lab):
    result = lab.run([pair(A, B, DSS, ()), pair(A, B, DSS_D12, ())], "dss", linker=["DSS", "DSS-d12"])
    assert high(result, *LINK, "linker") == [(ALPHA, 5, BETA, 5, name) for name in ("DSS", "DSS-d12")]
    assert result.csms.filter(rank=1)["linker_mass"].to_list() == pytest.approx([DSS, DSS_D12], abs=1e-4)
    assert result.crosslinks["csm_count"].to_list() == [2]


def test_a_change_to_the_linker_goes_for_each_of_several(lab):
    on_serine = pair(Side(ALPHA, 11), B, DSS_D12, ())
    result = lab.run(on_serine, "dss", linker=["DSS", "DSS-d12"], linker__sites="KS")
    assert high(result, *LINK, "linker") == [(ALPHA, 11, BETA, 5, "DSS-d12")]


def test_two_linkers_compete_for_each_spectrum_in_either_order(lab):
    spectra = [crosslink(), pair(Side(TWO_K, 9), B, DSBU, DSBU_STUBS), single(ALPHA, 5, DSBU + WATER)]
    for linkers in (["DSSO", "DSBU"], ["DSBU", "DSS", "DSSO"]):
        result = lab.run(spectra, proteins=WITH_TWO_K, linker=linkers)
        assert high(result, *LINK, "linker") == [(ALPHA, 5, BETA, 5, "DSSO"), (TWO_K, 9, BETA, 5, "DSBU")]
        assert result.psms.filter(pl.col("scan") == 3).select("kind", "linker").rows() == [("mono", "DSBU")]
        assert not any("linker seems" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("linker", ["DSS", "BS3"], "no spectrum can tell DSS from BS3"),
        ("linker", ["DSS", "dss"], "two linkers are named DSS"),
        ("linker", ["DSS", "DSSS"], "DSSS"),
        ("linker", [], "linker"),
        ("database.labels", {"15N": ["+1 (K)"]}, "heavy_label"),
        ("database.labels", {"heavy": ["+8 (K)", "+6 (K)"]}, "each once"),
        ("database.labels", {"heavy": ["+4 (N-term)"]}, "must name residues"),
    ],
)
def test_what_cannot_be_searched_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        Workflow.load("dss", {key: value})

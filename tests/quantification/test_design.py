import numpy as np
import pytest

from annika import InputError
from annika.chemistry.linkers import preset
from annika.chemistry.modifications import Modification
from annika.chemistry.proforma import ModifiedPeptide
from annika.quantification.channels import resolve_channels
from annika.quantification.design import read_design
from annika.quantification.impurities import read_impurities
from annika.quantification.reporters import REACH, REPORTERS, unmixed

INPUTS = ["a.mzML.gz", "b.mzML"]
HEAD = "file,sample,condition\n"
CHANNELS = "file,channel,sample,condition\n"
LINKERS = [preset("DSS"), preset("DSS-d12")]
LABELS = {"heavy": [Modification.parse("+8.014199 (K)"), Modification.parse("+10.008269 (R)")]}


@pytest.fixture
def designed(tmp_path):
    def read(text, inputs=INPUTS, encoding="utf-8"):
        (tmp_path / "design.csv").write_bytes(text.encode(encoding))
        return resolve_channels(read_design(tmp_path / "design.csv", inputs), LINKERS, LABELS)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEAD + "b.mzML,NA,wild type\na.mzML.gz,01,Δ5\n", "utf-8"),
        (
            "My runs;;\r\n\r\nCondition;File ;SAMPLE\r\nwild type; D:\\runs\\B.RAW ;NA\r\n;;\r\nΔ5;a;01\r\n",
            "utf-16",
        ),
    ],
)
def test_a_design_is_read_however_it_was_saved(designed, text, encoding):
    design, channels = designed(text, encoding=encoding)
    rows = design.rows.select("spectrum_file", "sample", "condition").rows()
    assert rows == [("b.mzML", "NA", "wild type"), ("a.mzML.gz", "01", "Δ5")]
    assert (design.conditions, channels.kind) == (["wild type", "Δ5"], "none")


def test_an_sdrf_file_gives_channels_fractions_and_all_its_factors(designed):
    rows = [
        "source name|comment[modification parameters]|comment[modification parameters]|comment[label]|"
        "comment[fraction identifier]|comment[data file]|factor value[drug]|factor value[time]",
        "s1|x|y|AC=PRIDE:0000516;NT=TMT126|10|a.raw|none|1 h",
        "s2|x|y|TMT131|10|a.raw|taxol|1 h",
        "s1|x|y|TMT126|9|b.raw|none|1 h",
    ]
    design, channels = designed("\n".join(rows).replace("|", "\t"))
    assert design.rows.select("channel", "fraction").rows() == [("126", 10), ("131N", 10), ("126", 9)]
    assert (design.conditions, channels.kind) == (["none, 1 h", "taxol, 1 h"], "reporter")


def test_an_sdrf_file_may_tell_samples_apart_by_their_linker(designed):
    head = "source name\tcomment[label]\tcomment[cross-linker]\tcomment[data file]\tfactor value[x]\n"
    rows = "s1\tlabel free sample\tNT=DSS;AC=XLMOD:02001\ta\tp\ns2\tlabel free sample\tNT=DSS-d12\ta\tq\n"
    assert designed(head + rows, INPUTS[:1])[1].names == ("DSS", "DSS-d12")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is no design"),
        ("file,sample\na,1\nb,2\n", "lacks 'condition'"),
        (HEAD + "a,1,x\n", "no row for b.mzML"),
        (HEAD + "a,1,x\nb,2,x\nc,3,x\n", "line 4: 'c' is not among the inputs"),
        (HEAD + "a,1,x\nb,,x\n", "line 3: sample is empty"),
        (HEAD + "a,1,x\nb,1,y\n", "line 3: the sample '1' has another condition"),
        (HEAD + "a,1,Mock\nb,2,mock\n", "line 3: the condition 'mock' is spelled another way"),
        (HEAD + "a,1,x\nb,2,x\na,3,y\n", "line 4: a.mzML.gz is listed twice"),
        ("file,sample,condition,fraction\na,1,x,F1\nb,1,x,#N/A\n", "line 3: the fraction is '#N/A'"),
        (CHANNELS + "a,light,1,x\nb,,2,y\n", "line 3: the channel is empty"),
        (CHANNELS + "a,light,1,x\nb,heavvy,2,y\n", "line 3: the channel 'heavvy' .* 'heavy'"),
        (CHANNELS + "a,126,1,x\na,127N,2,x\nb,DSS,3,y\n", "line 4: the channel 'DSS'"),
        (
            CHANNELS + "a,127n,1,x\na,TMT127N,2,y\nb,126,3,y\n",
            "line 3: the channel 127N of a.mzML.gz is listed",
        ),
    ],
)
def test_a_faulty_design_is_refused_with_its_place(designed, text, message):
    with pytest.raises(InputError, match=message):
        designed(text)


def test_a_name_that_fits_two_inputs_is_refused(designed):
    with pytest.raises(InputError, match=r"may be x/a\.mzML or y/a\.mzML"):
        designed(HEAD + "a.raw,1,x\n", ["x/a.mzML", "y/a.mzML"])


def test_each_label_and_each_linker_of_a_molecule_adds_to_its_shift(designed):
    _, silac = designed(CHANNELS + "a,SILAC heavy,1,x\nb,light,2,y\n")
    pair = [
        ModifiedPeptide.parse(text) for text in ("AK[+8.014199]AR[+10.008269]", "M[Oxidation]K[+8.014199]")
    ]
    peptides, channel, shifts = silac.uncoded(pair, ["heavy", "heavy"], "DSS", 1)
    assert ([*map(str, peptides)], channel) == (["AKAR", "M[Oxidation]K"], "heavy")
    assert shifts == pytest.approx([0, 26.036667])
    assert silac.uncoded([pair[0], peptides[1]], ["heavy", None], "DSS", 1).channel is None

    _, coded = designed(CHANNELS + "a,DSS,1,x\nb,dss-d12,2,y\n")
    light, heavy = (
        coded.uncoded([ModifiedPeptide.parse(f"AK[+{mass}]KR")], [None], name, 1)
        for name, mass in (("DSS", 156.078644), ("DSS-d12", 168.153965))
    )
    assert light.peptides == heavy.peptides
    assert heavy.shifts == pytest.approx([0, 2 * 12.075321])


def test_impurities_are_taken_back_to_their_reagents(tmp_path):
    assert [REPORTERS[name] for name in ("127N", "131C", "135N")] == pytest.approx(
        [127.124761, 131.144500, 135.151600], abs=2e-6
    )
    channels, path = ["126", "127N", "127C"], tmp_path / "lot.csv"
    path.write_text("channel;-2;-1;+1;+2\n126;;;8,0%;1\n127N;0;0;5;0\n127C;0;2;0;0\n")
    by_steps = read_impurities(path, channels)
    # In the second row, all that shows at 127C came from 126.
    heights = np.array([[100 + 0.02 * 50, 20, 50 + 8], [100, np.nan, 7]])
    found = unmixed(heights, channels, by_steps, REACH)
    assert found[0] == pytest.approx([109, 21, 51])
    assert np.isnan(found[1]).tolist() == [False, True, True]

    path.write_text("channel,126,127C,128C\n126,100,8,1\n127N,0,0,5\n127C,2,100,0\n")
    assert unmixed(heights, channels, read_impurities(path, channels), REACH)[0] == pytest.approx(found[0])
    with pytest.raises(InputError, match="no row for the channel 128N"):
        read_impurities(path, ["128N"])

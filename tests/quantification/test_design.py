import numpy as np
import polars as pl
import pytest
from xlsxwriter import Workbook

from annika import InputError, Workflow
from annika.chemistry.linkers import preset
from annika.chemistry.modifications import Modification
from annika.chemistry.proforma import ModifiedPeptide
from annika.quantification.channels import resolve_channels
from annika.quantification.design import read_design
from annika.quantification.fractions import Fractions
from annika.quantification.impurities import read_impurities
from annika.quantification.reporters import COARSE_REACH, REACH, REPORTERS, unmixed
from annika.quantification.samples import with_samples
from annika.simulation import Settings, simulate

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


@pytest.mark.parametrize(
    "header",
    [
        "File name,Sample name,Condition,Fraction no",
        "Raw file,Sample ID,Group,Fraction number",
        "RAW_FILE,Replicate,Treatment,Frac.",
    ],
)
def test_the_usual_headers_are_understood(designed, header):
    design, _ = designed(f"{header},Comment\na,s1,x,F2,\nb,s2,y,F1,redone\n")
    assert design.table.rows() == [("a.mzML.gz", "s1", "x", 2), ("b.mzML", "s2", "y", 1)]
    assert "These columns are not used: 'Comment'." in design.description


def test_a_word_is_one_name_in_any_letter_case(designed):
    design, _ = designed(HEAD + "a,1,Control\nb,2,CONTROL\n")
    assert design.conditions == ["Control"]
    assert "'CONTROL' is taken as the condition 'Control'." in design.description


def test_numbered_replicates_are_samples_of_their_condition_and_are_not_paired(designed):
    design, _ = designed("Raw file,Condition,Replicate\na,x,1\nb,y,1\n")
    assert design.table.rows() == [("a.mzML.gz", "x_1", "x"), ("b.mzML", "y_1", "y")]


def test_replicates_within_a_sample_are_its_injections(designed):
    design, _ = designed("file,sample,condition,replicate\na,1,x,1\nb,1,x,2\nc,2,x,1\n", "abc")
    assert design.rows.select("sample", "injection").rows() == [("1", "1"), ("1", "2"), ("2", "1")]


def test_subjects_that_have_one_condition_each_are_no_pairs(designed):
    design, _ = designed("file,sample,condition,subject\na,1,x,p\nb,2,y,q\n")
    assert not design.has("pair")


def test_a_workbook_gives_its_first_visible_sheet_with_merged_cells_filled(tmp_path):
    with Workbook(tmp_path / "design.xlsx") as book:
        old, notes, runs, draft = (book.add_worksheet(name) for name in ("Old", "Notes", "Runs", "Draft"))
        for sheet in (old, draft):
            sheet.write_row(0, 0, ["file", "sample", "condition", "fraction"])
            for number, name in enumerate("abcd", 1):
                sheet.write_row(number, 0, [name, number, "yyxx"[number - 1], 1])
        notes.write(0, 0, "Sample")
        runs.merge_range("B1:D1", "Cross-linking in May")
        runs.write_row("B3", ["File name", "Sample name", "Condition"])
        runs.write_column("B4", ["a", "b", None, "c", "d"])
        runs.write_column("C4", [1, 2, None, 3, 4])
        runs.merge_range("D4:D5", "x")
        runs.merge_range("D7:D8", "y")
        runs.activate()
        old.hide()
    design = read_design(tmp_path / "design.xlsx", "abcd")
    assert design.table.rows() == [("a", "1", "x"), ("b", "2", "x"), ("c", "3", "y"), ("d", "4", "y")]
    assert design.description[0] == "The design was read from the sheet 'Runs' of design.xlsx."


def test_check_refuses_the_design_and_the_fasta_that_run_would(tmp_path):
    files, design = simulate(Settings(spectra=5, proteins=2), tmp_path), tmp_path / "design.csv"
    design.write_text(HEAD + "spectra,1,x\n")
    workflow = Workflow.load("dsso_ms2")
    assert "quantifier" in workflow.check(files.spectra, files.fasta, design=design)
    with pytest.raises(InputError, match="no FASTA file"):
        workflow.check(files.spectra, design, design=design)
    design.write_text(HEAD + "spectrum,1,x\n")
    with pytest.raises(InputError, match="line 2: 'spectrum' is not among the inputs"):
        workflow.check(files.spectra, files.fasta, design=design)


@pytest.mark.parametrize(
    ("channels", "samples"),
    [
        (("DSS", "DSS-d12"), ["1", "2", "2"]),
        (("light", "heavy"), ["1", "2", None]),
        (("126", "127N"), ["1;2"] * 3),
    ],
)
def test_a_csm_is_of_the_sample_whose_channel_it_carries(designed, channels, samples):
    text = CHANNELS + "a,{},1,x\na,{},2,y\n".format(*channels)
    labels = {"label_a": [None, "heavy", "heavy"], "label_b": [None, "heavy", None]}
    csms = pl.DataFrame({"spectrum_file": INPUTS[0], "linker": ["DSS", "DSS-d12", "DSS-d12"], **labels})
    assert with_samples(csms, *designed(text, INPUTS[:1]))["sample"].to_list() == samples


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
        (HEAD + "a,1,x\nb,1,y\n", "line 3: the sample '1' has another condition.*paired"),
        ("File name,Raw file,sample,condition\na,a,1,x\nb,b,2,x\n", "in the column 'File name' or in 'Raw"),
        ("file,sample,condition,replicate\na,wt,x,1\nb,wt,x,2\n", "prepared apart, or .* injected several"),
        ("file,sample,condition,pair\na,1,x,p\nb,1,x,q\n", "line 3: the sample '1' is in another pair"),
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


@pytest.mark.parametrize(
    ("reach", "left"), [(COARSE_REACH["ion trap"], 10), (COARSE_REACH["tof"], 10), (REACH, 90)]
)
def test_an_impurity_goes_to_the_channel_whose_window_holds_it(tmp_path, reach, left):
    """The 126 reagent's +1 is at 127C. A 6-plex has only 127N, which is the same to a coarse analyser."""
    channels, path = ["126", "127N"], tmp_path / "lot.csv"
    path.write_text("channel,-2,-1,+1,+2\n126,0,0,8,0\n127,0,0,0,0\n")
    found = unmixed(np.array([[1000.0, 90]]), channels, read_impurities(path, channels), reach)
    assert found[0] == pytest.approx([1080, left])


def test_an_ion_at_a_voltage_that_its_file_does_not_begin_with_is_kept(designed):
    design, _ = designed(HEAD + "a,1,x\nb,2,y\n")
    fractions = Fractions.of(design, {name: {-40.0, -50.0} for name in INPUTS})
    ions = pl.DataFrame({"spectrum_file": INPUTS[0], "compensation_voltage": [-40.0, -50.0, -70.0, None]})
    assert fractions.assigned(ions)["voltage"].to_list() == [-40, -50, -50, -50]

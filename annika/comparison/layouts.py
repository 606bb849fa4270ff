"""The tables that can be compared, and how each is recognised."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from annika.results.sheet import Sheet
from annika.results.sheet_files import read_sheet

_SNIFFED_BYTES = 4096


@dataclass(frozen=True)
class Layout:
    """One kind of table. pyXLMS reads those that have a `parser`."""

    engine: str
    content: str
    marker: str | None = None  # a column that no other layout has
    parser: str | None = None  # a function of pyXLMS.parser
    options: Mapping[str, Any] = field(default_factory=dict)  # of that function
    columns: tuple[str, ...] = ()  # those that say what is linked
    # pyXLMS asks for these too, though a comparison needs no scores or scans. They are filled with 1.
    unused: tuple[str, ...] = ()
    crosslink_rows: tuple[str, str] | None = None  # a column, and a pattern that only cross-links match in it

    @property
    def title(self) -> str:
        return f"{self.engine}'s {self.content}"


def _both(*names: str, sides: tuple[str, str] = ("1", "2")) -> tuple[str, ...]:
    return tuple(name.format(side) for name in names for side in sides)


def _any_scan(_: str) -> int:
    return 1


_ALPHA_BETA, _A_B = ("Alpha", "Beta"), ("A", "B")
_PLAIN = {"parse_modifications": False}
_ANY_LINKER = {**_PLAIN, "crosslinker": "linker"}
_SCOUT_PEPTIDES = (
    *_both(
        *("{} peptide", "{} peptide position", "{} protein mapping(s)", "{} protein(s) position(s)"),
        sides=_ALPHA_BETA,
    ),
    "IsDecoy",
)

OURS = Layout("annika", "result folder or crosslinks.csv", "protein_link_a")
MS_ANNIKA_LINKS = Layout("MS Annika", "crosslinks", "Best CSM Score")
MS_ANNIKA_CSMS = Layout("MS Annika", "CSMs", "Alpha T/D")
# These three are no plain tables, and go to pyXLMS as they are.
MZIDENTML = Layout("any engine", "mzIdentML", None, "read_mzid", {"scan_nr_parser": _any_scan, "verbose": 0})
PLINK_PEPTIDES = Layout("pLink", "cross-linked peptides", None, "read_plink", _PLAIN)
MEROX_ARCHIVE = Layout("MeroX", ".zhrm file", None, "read_merox", _ANY_LINKER)

LAYOUTS = (
    OURS,
    MS_ANNIKA_LINKS,
    MS_ANNIKA_CSMS,
    Layout(
        *("xiSEARCH", "matches", "BasePeptide1", "read_xi", _PLAIN),
        columns=(
            *_both("BasePeptide{}", "Link{}", "Protein{}", "ProteinLink{}", "Start{}", "Protein{}decoy"),
            "Crosslinker",
        ),
        unused=(
            *("AllScore", "Pep1Score", "Pep2Score", "match score", "spectrum quality score"),
            *("peakListFileName", "Scan", "PrecoursorCharge"),
        ),
    ),
    Layout(
        *("xiFDR", "CSMs", "ProteinLinkPos1", "read_xi", _PLAIN),
        columns=_both("PepSeq{}", "LinkPos{}", "Protein{}", "ProteinLinkPos{}", "PepPos{}", "Decoy{}"),
        unused=("Score", "run", "scan", "exp charge"),
    ),
    Layout(
        *("xiFDR", "links", "ToSite", "read_xi", _PLAIN),
        columns=("PSMIDs", "fromSite", "ToSite", *_both("Protein{}", "Decoy{}")),
        unused=("Score",),
    ),
    Layout(
        *("pLink", "cross-linked spectra", "Peptide_Type", "read_plink"),
        options={**_PLAIN, "scan_nr_parser": _any_scan},
        columns=("Peptide", "Proteins"),
        unused=(
            "Title",
            "Charge",
            "Linker",
            "Modifications",
            "Score",
            "Evalue",
            "Alpha_Evalue",
            "Beta_Evalue",
        ),
        crosslink_rows=("Peptide", r"\)-"),
    ),
    PLINK_PEPTIDES,
    Layout(
        *("Scout", "filtered CSMs", "Modified alpha peptide", "read_scout", _ANY_LINKER),
        columns=_SCOUT_PEPTIDES,
        unused=("Scan", "Score", "File", "Precursor charge"),
    ),
    Layout(
        *("Scout", "residue pairs", "Alpha peptide position", "read_scout", _ANY_LINKER),
        columns=_SCOUT_PEPTIDES,
        unused=("CSM count", "Score"),
    ),
    Layout(
        *("Scout", "unfiltered CSMs", "AlphaMappings", "read_scout", _ANY_LINKER),
        columns=(*_both("{}Peptide", "{}Pos", "{}Mappings", sides=_ALPHA_BETA), "Class"),
        unused=("ScanNumber", "AlphaScore", "BetaScore", "XLScore", "FileName", "Charge"),
        crosslink_rows=("Type", "^(Non)?Cleavable$"),
    ),
    Layout(
        *("XlinkX", "crosslinks", "Max. XlinkX Score", "read_xlinkx", {**_PLAIN, "format": "csv"}),
        columns=(
            *_both("Sequence {}", "Modifications {}", "Accession {}", "Position {}", sides=_A_B),
            *("Crosslinker", "Is Decoy"),
        ),
        unused=("Max. XlinkX Score",),
    ),
    Layout(
        *("XlinkX", "CSMs", "Leading Protein Position A", "read_xlinkx", {**_PLAIN, "format": "csv"}),
        columns=_both(
            *(
                "Sequence {}",
                "Crosslinker Position {}",
                "Protein Accession {}",
                "Leading Protein Position {}",
            ),
            sides=_A_B,
        ),
        unused=("XlinkX Score", "Spectrum File", "First Scan", "Charge", "RT [min]"),
    ),
    Layout(
        *("MaxLynx", "crosslinkMsms.txt", "Peptide index of Crosslink 1", "read_maxlynx", _ANY_LINKER),
        columns=_both(
            "Sequence{}", "Proteins{}", "Peptide index of Crosslink {}", "Protein index of Crosslink {}"
        ),
        unused=(
            "Partial score 1",
            "Partial score 2",
            "Score",
            "Raw file",
            "Scan number",
            "Charge",
            "Delta score",
        ),
    ),
    Layout(
        *("MeroX", "table", "best linkage position peptide 1", "read_merox", _ANY_LINKER),
        columns=(
            "Peptide 1",
            "Peptide2",
            "Scan number",
            *_both("Protein {}", "best linkage position peptide {}"),
        ),
        unused=(
            "From",
            "From.1",
            "pepScore1",
            "pepScore2",
            "Score",
            "Charge",
            "Retention time in sec",
            "xLinkScore",
            "MS1intensity",
        ),
        crosslink_rows=("Peptide2", r"^[\[{]"),
    ),
    MEROX_ARCHIVE,
    MZIDENTML,
)


class Recognised(NamedTuple):
    layout: Layout
    sheet: Sheet | None = None  # None if the file is no plain table


def recognise(path: Path) -> Recognised | None:
    """The file's layout and its cells, or None if it has none of LAYOUTS."""
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    if b"<MzIdentML" in start:
        return Recognised(MZIDENTML)
    if start.startswith(b"Peptide_Order,"):
        return Recognised(PLINK_PEPTIDES)
    if path.suffix.lower() == ".zhrm":
        return Recognised(MEROX_ARCHIVE)
    # Several engines repeat the names of columns that say nothing of the link.
    sheet = read_sheet(path, [layout.marker for layout in LAYOUTS if layout.marker], may_repeat=".")
    fitting = (layout for layout in LAYOUTS if sheet and layout.marker and layout.marker in sheet)
    return next((Recognised(layout, sheet) for layout in fitting), None)


def known_tables() -> str:
    """A line for each engine, for a message."""
    engines = dict.fromkeys(layout.engine for layout in LAYOUTS)
    return "\n".join(
        f"  {engine}: {'; '.join(layout.content for layout in LAYOUTS if layout.engine == engine)}"
        for engine in engines
    )

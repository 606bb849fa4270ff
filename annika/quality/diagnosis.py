"""What went wrong with a file, and what to try at the bench.

Each check takes a file's row of the quality table, with the columns of its calibration, and returns a few
sentences or None. The limits lie far from those of healthy runs: a false diagnosis costs a lab an experiment.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from annika.notes import Notes

Row = Mapping[str, Any]

MIN_PRECURSORS, MIN_IDENTIFIED, MIN_PEPTIDES = 50, 50, 10  # the least evidence from which a share is judged
LOW_CHARGE_SHARE = 0.9  # of precursors; a plain tryptic digest has 0.5 to 0.7
# Of the identified peptides. Those that the settings do not foresee are harder to identify, so their true
# shares are two to four times as high.
UNSPECIFIC_SHARE, ALKYLATED_SHARE = 0.25, 0.1
MIN_UNSPECIFIC = 5  # peptides
# The median peptide of healthy real runs shows 0.65 to 0.9 of its bonds.
POOR_COVERAGE, POOR_IDENTIFIED_SHARE = 0.4, 0.5
FEW_CROSSLINKS = 0.03  # of the identified spectra
FEW_LINKED = 0.15  # of them, with any form of the linker
MONO_LINK_SHARE, MONO_LINKS_PER_CROSSLINK = 0.5, 7
NEIGHBOUR_RATIO = 3  # a file stands out if the others' median identified share is so many times its own


def diagnoses(file: Row, others: Sequence[Row]) -> dict[str, str]:
    """The sentences for one file, by the name of their cause."""
    found: dict[str, str | None] = {}
    if file["misfits"]:
        prefix = f"{file['spectrum_file']}: "
        found["settings"] = " ".join(text.removeprefix(prefix) for text in file["misfits"])
    # With settings that miss most matches, the few that are left say nothing of the sample.
    if not file["settings_hide_matches"]:
        found["charges"] = _low_charges(file)
        found["cleavage"] = _unspecific_cleavage(file)
        found["alkylation"] = _overalkylation(file)
        found["fragmentation"] = _poor_fragmentation(file)
        # Each of those loses cross-links before single peptides, and so would pass for poor linking too.
        if not any(text for cause, text in found.items() if cause != "settings"):
            found["mono-links"] = _mostly_mono_links(file)
            found["linking"] = None if found["mono-links"] else _little_linking(file)
    found["mass error"] = _jumps(file)
    found["neighbours"] = _below_neighbours(file, others)
    return {cause: text for cause, text in found.items() if text}


def warn_of(by_file: Mapping[str, Mapping[str, str]], notes: Notes) -> None:
    """One warning for each cause. The calibrator has already warned of the settings."""
    causes = dict.fromkeys(cause for found in by_file.values() for cause in found if cause != "settings")
    for cause in causes:
        first, *more = (name for name, found in by_file.items() if cause in found)
        others = f" quality.csv says the same of {len(more):,} of the other files." if more else ""
        notes.warn(f"{first}: {by_file[first][cause]}{others}")


def _low_charges(file: Row) -> str | None:
    if len(file["charges"] or ()) < MIN_PRECURSORS or file["charge_2_share"] < LOW_CHARGE_SHARE:
        return None
    return (
        f"{file['charge_2_share']:.0%} of its precursors have a charge of 2+ or less, but most cross-links "
        "have 3+ to 6+. Set the instrument's method to select the charges 3+ to 8+."
    )


def _unspecific_cleavage(file: Row) -> str | None:
    peptides, share = file["cleavage_peptides"], file["unspecific_cleavage_share"]
    if not peptides or share < UNSPECIFIC_SHARE or round(share * peptides) < MIN_UNSPECIFIC:
        return None
    return (
        f"{share:.0%} of its peptides have an end that the enzyme did not make: unspecific cleavage. Keep "
        "the sample cold with protease inhibitors, and digest for less time with fresh enzyme. "
        "To find such peptides, search with database.specificity=semi."
    )


def _overalkylation(file: Row) -> str | None:
    share = file["n_terminal_alkylation_share"]
    if file["identified"] < MIN_PEPTIDES or share < ALKYLATED_SHARE:
        return None
    return (
        f"{share:.0%} of its identified peptides carry +57 Da on their N-terminus: over-alkylation. Use less "
        "iodoacetamide, quench it with DTT before the digestion, or alkylate with chloroacetamide."
    )


def _poor_fragmentation(file: Row) -> str | None:
    coverage = file["fragment_coverage"]
    # Before MS3, the MS2 scans are meant to break little but the linker.
    if file["identified"] < MIN_PEPTIDES or coverage is None or file["has_ms3"]:
        return None
    if coverage >= POOR_COVERAGE or file["identified_share"] >= POOR_IDENTIFIED_SHARE:
        return None
    return (
        f"Its peptides fragment poorly: even the identified ones show ions for only {coverage:.0%} of their "
        "bonds. Try higher or stepped collision energies, and longer injection times."
    )


def _mostly_mono_links(file: Row) -> str | None:
    identified, crosslinks, mono_links = file["identified"], file["crosslinks"], file["mono_links"]
    least = max(MONO_LINK_SHARE * identified, MONO_LINKS_PER_CROSSLINK * crosslinks)
    if identified < MIN_IDENTIFIED or mono_links < least:
        return None
    return (
        f"It holds mostly mono-links, {mono_links:,} spectra beside {crosslinks:,} of cross-links: the "
        "linker's second end was hydrolysed or found no partner. Raise the protein concentration, lower "
        "the linker's excess, and check that the protein is folded."
    )


def _little_linking(file: Row) -> str | None:
    identified, crosslinks = file["identified"], file["crosslinks"]
    if identified < MIN_IDENTIFIED or crosslinks >= FEW_CROSSLINKS * identified:
        return None
    linked = identified - file["single_peptides"]
    if linked < FEW_LINKED * identified:
        return (
            f"There was little linking: {linked:,} of {identified:,} identified spectra carry the linker. "
            "Use more linker, freshly dissolved, in a buffer with nothing that quenches it, such as Tris."
        )
    return (
        f"The linker reacted, but there was little linking between peptides: {crosslinks:,} of "
        f"{identified:,} identified spectra are cross-links. Enrich them, as by size exclusion."
    )


def _jumps(file: Row) -> str | None:
    if not file["jumps"]:
        return None
    return (
        f"Its mass error jumps by {file['jumps']}. That was corrected for the search. "
        "Check the instrument's lock mass and calibration."
    )


def _below_neighbours(file: Row, others: Sequence[Row]) -> str | None:
    shares = [other["identified_share"] for other in others if other["spectra"] >= MIN_PRECURSORS]
    if file["spectra"] < MIN_PRECURSORS or not shares:
        return None
    usual = median(shares)
    if usual * file["spectra"] < MIN_IDENTIFIED or NEIGHBOUR_RATIO * file["identified_share"] > usual:
        return None
    return (
        f"It differs from the other files: {file['identified_share']:.0%} of its spectra are identified, "
        f"against their {usual:.0%}. Unless it is a blank or a poor fraction, check its injection and spray."
    )

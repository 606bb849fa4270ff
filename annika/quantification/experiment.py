"""A design together with the search's settings and files: all that can be checked before the search."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from annika.chemistry.linkers import Linker
from annika.chemistry.modifications import Modification
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from annika.quantification.changes import UNSWAPPED_TOLERANCE, is_unswapped
from annika.quantification.channels import NITROGEN_15, Channels, resolve_channels
from annika.quantification.design import Comparison, Design, read_design
from annika.quantification.fractions import Fractions
from annika.quantification.impurities import read_impurities
from annika.quantification.reporters import Impurities
from annika.quantification.statistics import MIN_REPLICATES
from annika.spectra.formats import mgf, reader_for
from annika.spectra.source import SpectrumSource

TAG_MASSES = (229.163, 304.207)  # TMT and TMTpro
SCANS_FOR_VOLTAGES = 12  # MS1 scans, in which a FAIMS method has gone through all its voltages


class Experiment(NamedTuple):
    design: Design
    channels: Channels
    comparisons: list[Comparison]
    measured_files: list[str]  # in the others, links are only counted
    fractions: Fractions | None  # None where samples share files
    impurities: Impurities


def design_with_channels(
    path: Path, files: Sequence[str], linkers: Sequence[Linker], proteins: Proteins | None
) -> tuple[Design, Channels]:
    """Read a design, and find its channels among the linkers and labels that are searched."""
    digestion = proteins.digestion if proteins else None
    labels: dict[str, list[Modification]] = (
        {name: [*own] for name, own in digestion.labels.items()} if digestion else {}
    )
    if proteins and proteins.searched_heavy:
        labels[NITROGEN_15] = []
    return resolve_channels(read_design(path, files), linkers, labels)


def checked_experiment(
    design: Design,
    channels: Channels,
    comparisons: Sequence[tuple[str, str]],
    impurities: Path | None,
    source: SpectrumSource,
    proteins: Proteins | None,
    notes: Notes,
) -> Experiment:
    """Raise InputError for what cannot be quantified, and note how the design was understood."""
    pairs, digestion = design.comparisons(comparisons), proteins.digestion if proteins else None
    voltages: dict[str, set[float | None]] = {name: {None} for name in design.files}
    measured = design.files
    if channels.kind != "reporter":
        if impurities:
            raise InputError(
                f"{impurities} corrects reporter ions, but the channels of {design.path} name none."
            )
        with_ms1 = {name: own for name in design.files if (own := _ms1_voltages(source, name))}
        measured, voltages = [*with_ms1], with_ms1 or voltages
        if measured and digestion and not digestion.monoisotopic:
            raise InputError(
                "MS1 peaks cannot be traced from average masses. Set database.monoisotopic to true."
            )
    elif digestion:
        searched = (*digestion.fixed_modifications, *digestion.variable_modifications)
        if not any(abs(each.mass() - tag) < 0.01 for each in searched for tag in TAG_MASSES):
            notes.warn(
                "The design names reporters, but no tag is searched. "
                "Add TMT6plex or TMTpro, on K and on N-term, to database.fixed_modifications."
            )
    fractions = None if channels.share_files else Fractions.of(design, voltages)
    if fractions and measured:
        design = design.described(*fractions.check(notes))
    if counted := [name for name in design.files if name not in measured]:
        which = ", ".join(counted) if measured else "the files"
        design = design.described(
            f"There are no MS1 scans with retention times in {which}, so links are counted there and not "
            "measured. For ratios, search the instrument's own files, or mzML files with all MS levels."
        )
        notes.warn(design.description[-1])
    design = design.described(*_what_is_tested(design, channels, pairs, bool(measured), notes))
    for sentence in design.description:
        notes.remark(sentence)
    for (sample, condition), rows in design.rows.group_by("sample", "condition", maintain_order=True):
        notes.remark(f"Sample {sample} ({condition}): {', '.join(map(_place, rows.to_dicts()))}.")
    corrections = read_impurities(impurities, channels.names) if impurities else {}
    return Experiment(design, channels, pairs, measured, fractions, corrections)


def _ms1_voltages(source: SpectrumSource, name: str) -> set[float | None]:
    """The FAIMS voltages of a file's MS1 scans, with None for a scan that has none. Empty without MS1."""
    if reader_for(source.files[name].path) is mgf.read:
        return set()
    scans = islice(source.scans(name, level=1), SCANS_FOR_VOLTAGES)
    return {scan.compensation_voltage for scan in scans if scan.rt_minutes is not None}


def _place(row: dict[str, object]) -> str:
    names = [name for name in ("channel", "fraction", "pair") if row[name] is not None]
    stated = ", ".join(f"{name} {row[name]}" for name in names)
    return f"{row['spectrum_file']} ({stated})" if stated else str(row["spectrum_file"])


def _what_is_tested(
    design: Design, channels: Channels, comparisons: list[Comparison], is_measured: bool, notes: Notes
) -> list[str]:
    if not comparisons:
        return [f"The design has one condition, {design.conditions[0]}, so nothing is compared."]
    samples, sentences = design.samples, []
    for comparison in comparisons:
        condition, reference = comparison
        sentences.append(f"{condition} is compared with {reference}: a ratio above 0 is more in {condition}.")
        if not is_measured:
            continue
        own, other = (samples.filter(condition=name) for name in comparison)
        if min(len(own), len(other)) < MIN_REPLICATES:
            single = condition if len(own) < MIN_REPLICATES else reference
            notes.warn(f"With one sample of {single}, {condition} against {reference} gets no p-values.")
        if channels.share_files and set(own["mixture"]).isdisjoint(other["mixture"]):
            notes.warn(
                f"No file holds {condition} together with {reference}. Channels are compared within a file, "
                "so their ratio needs a sample or a condition that was mixed with both."
            )
        if is_unswapped(design, channels, comparison):
            sentences.append(
                f"The labels of {condition} and {reference} are never swapped, so a change is called only "
                f"where it exceeds {2**UNSWAPPED_TOLERANCE:.1f}-fold."
            )
    if channels.kind == "linker":
        sentences.append(
            "Linear peptides carry no linker and so no label. The proteins' amounts cannot be measured, "
            "and a changed link may be a changed protein."
        )
        notes.warn(sentences[-1])
    return sentences

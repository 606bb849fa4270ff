"""All that can be found wrong with a design before the search starts."""

from pathlib import Path
from typing import NamedTuple

from annika.chemistry.modifications import Modification
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from annika.quantification.channels import NITROGEN_15, Channels, resolve_channels
from annika.quantification.design import Design, read_design
from annika.quantification.impurities import read_impurities
from annika.quantification.statistics import MIN_REPLICATES
from annika.search.settings import SearchSettings
from annika.spectra.formats import mgf, reader_for
from annika.spectra.source import SpectrumSource

TAG_MASSES = (229.163, 304.207)  # TMT and TMTpro


class Experiment(NamedTuple):
    design: Design
    channels: Channels
    impurities: dict[str, dict[str, float]]


def checked_experiment(
    path: Path,
    impurities: Path | None,
    source: SpectrumSource,
    settings: SearchSettings,
    proteins: Proteins | None,
    notes: Notes,
) -> Experiment:
    digestion = proteins.digestion if proteins else None
    labels: dict[str, list[Modification]] = (
        {name: [*own] for name, own in digestion.labels.items()} if digestion else {}
    )
    if proteins and proteins.searched_heavy:
        labels[NITROGEN_15] = []
    design, channels = resolve_channels(read_design(path, source.files), settings.linkers, labels)
    if channels.kind != "reporter":
        if impurities:
            raise InputError(f"{impurities} corrects reporter ions, but the channels of {path} name none.")
        if digestion and not digestion.monoisotopic:
            raise InputError(
                "MS1 peaks cannot be traced from average masses. Set database.monoisotopic to true."
            )
        for name in source.files:
            _require_ms1(source, name)
    elif digestion:
        searched = (*digestion.fixed_modifications, *digestion.variable_modifications)
        if not any(abs(each.mass() - tag) < 0.01 for each in searched for tag in TAG_MASSES):
            notes.warn(
                "The design names reporters, but no tag is searched. "
                "Add TMT6plex or TMTpro, on K and on N-term, to database.fixed_modifications."
            )
    _say_what_is_tested(design, channels, notes)
    return Experiment(design, channels, read_impurities(impurities, channels.names) if impurities else {})


def _require_ms1(source: SpectrumSource, name: str) -> None:
    needs = "which this design needs. Search the instrument's own file, or an mzML file with all MS levels."
    if reader_for(source.files[name].path) is mgf.read:
        raise InputError(f"{name} is an MGF file, and so has no MS1 scans, {needs}")
    first = next(source.scans(name, level=1), None)
    if first is None or first.rt_minutes is None:
        raise InputError(f"{name} has no MS1 scans{' with retention times' * bool(first)}, {needs}")


def _say_what_is_tested(design: Design, channels: Channels, notes: Notes) -> None:
    samples, (reference, *others) = design.samples, design.conditions
    if not others:
        notes.remark(f"The design has one condition, {reference}, so nothing is compared.")
        return
    notes.remark(f"Each condition is compared with {reference}, the first in the design.")
    if few := [name for name in design.conditions if len(samples.filter(condition=name)) < MIN_REPLICATES]:
        notes.warn(f"With one sample of {' and one of '.join(few)}, those ratios get no p-values.")
    if len(channels.names) > 1:
        mixed = samples.filter(condition=reference)["mixture"].implode()
        for name in others:
            if not samples.filter(condition=name)["mixture"].is_in(mixed).any():
                notes.warn(
                    f"No file holds {name} together with {reference}. Channels are compared within a file, "
                    "so their ratio needs a sample or a condition that was mixed with both."
                )

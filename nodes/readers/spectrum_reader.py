"""The node that reads spectrum files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from annika.errors import InputError
from annika.notes import Notes
from annika.runtime.files import stored_size
from annika.search.settings import SearchSettings
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.formats import check_readable, reader_for
from annika.spectra.formats.records import Source
from annika.spectra.groups import Grouper
from annika.spectra.scan import Activation
from annika.spectra.source import Assumptions, SpectrumFile, SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Node, NodeConfig, SpectrumFiles
from annika.workflow.ports import SETTINGS, SOURCE, SPECTRA

MAX_ASSUMED_CHARGE = 12
EMPTY_SHARE_TO_WARN = 0.05  # ordinary runs have a few empty scans


class SpectrumReader(Node):
    """Reads spectrum files, and passes them on in batches of whole precursor groups."""

    class Config(NodeConfig):
        paths: SpectrumFiles = Field(
            [],
            description="Thermo RAW files, Bruker .d folders, or MGF, mzML or mzXML files, plain or gzipped; "
            "or folders of them, or wildcards.",
        )
        batch_size: int = Field(
            1000, ge=1, le=1_000_000, description="MS2 scans in a batch. Results do not depend on it."
        )
        min_assumed_charge: int = Field(
            2, ge=1, le=MAX_ASSUMED_CHARGE, description="The lowest charge tried where a file gives none."
        )
        max_assumed_charge: int = Field(
            6, ge=1, le=MAX_ASSUMED_CHARGE, description="The highest charge tried where a file gives none."
        )
        trust_charges: bool = Field(True, description="False tries the assumed charges for every MS2 scan.")
        activation: Activation = Field("HCD", description="The activation of scans that state none.")
        ms3_window_minutes: float = Field(
            5.0, gt=0, description="How long after its MS2 scan an MS3 scan that names no parent may come."
        )

        @model_validator(mode="after")
        def _charges_in_order(self) -> Self:
            if self.min_assumed_charge > self.max_assumed_charge:
                raise ValueError("min_assumed_charge must not be above max_assumed_charge")
            return self

    config: Config
    inputs = {"settings": SETTINGS.optional()}
    outputs = {"spectra": SPECTRA, "source": SOURCE}
    prepared_outputs = ("source",)
    by_file = True

    def prepare(self, context: Context) -> dict[str, Any]:
        config = self.config
        if not config.paths:
            raise InputError("No spectrum file was given. Name one after the workflow, or in `paths`.")
        for path in config.paths:  # now, so that the last one's wrong format does not cost a whole search
            check_readable(path)
        charges = tuple(range(config.min_assumed_charge, config.max_assumed_charge + 1))
        assumed = Assumptions(charges, config.activation, config.ms3_window_minutes, config.trust_charges)
        return {"source": SpectrumSource.of(config.paths, assumed)}

    def run(
        self, context: Context, source: SpectrumSource, settings: SearchSettings | None = None
    ) -> dict[str, Any]:
        # Only the reader sees whole files, so it says which of them have nothing for an MS3 search.
        wants_ms3 = bool(settings and settings.ms3_tolerance)
        return {"spectra": self._batches(source.files, context.notes, wants_ms3)}

    def _batches(
        self, files: Mapping[str, SpectrumFile], notes: Notes, wants_ms3: bool
    ) -> Iterator[SpectrumBatch]:
        sizes = [stored_size(file.path) for file in files.values()]
        total, progress = max(sum(sizes), 1), 0.0
        for number, (name, file) in enumerate(files.items()):
            source, read, grouper = Source(file.path), reader_for(file.path), file.grouper()
            ms2_scans, ms3_before = 0, notes.counts["MS3 scans read"]
            for groups in self._batched(grouper.groups(read(source, notes, None))):
                done = sum(sizes[:number]) + source.bytes_read * grouper.share_passed_on()
                progress = min(max(done / total, progress), 1.0)
                batch = SpectrumBatch.from_groups(name, groups, progress)
                ms2_scans += len(batch)
                notes.count("spectra read", len(batch))
                notes.count("MS3 scans read", sum(len(group.ms3) for group in groups))
                yield batch
            if not ms2_scans:
                raise _nothing_to_search(file.path, grouper)
            if wants_ms3 and notes.counts["MS3 scans read"] == ms3_before:
                notes.warn(
                    f"{name} has no MS3 scans, so only its MS2 scans were searched. If the run had them, "
                    "search its RAW file, or an mzML file with all MS levels: MGF cannot hold them."
                )
            _report(name, ms2_scans, grouper, notes)

    def _batched(self, groups: Iterator[PrecursorGroup]) -> Iterator[list[PrecursorGroup]]:
        batch: list[PrecursorGroup] = []
        scans = 0
        for group in groups:
            batch.append(group)
            scans += len(group.ms2)
            if scans >= self.config.batch_size:
                yield batch
                batch, scans = [], 0
        if batch:
            yield batch


def _nothing_to_search(path: Path, grouper: Grouper) -> InputError:
    if not grouper.skipped:
        return InputError(
            f"{path} has no MS2 spectra. If it was converted, do that again with all MS levels."
        )
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in grouper.skipped.items())
    return InputError(
        f"{path} has no MS2 spectra that can be searched ({reasons}). Each needs peaks and the m/z of a "
        "positive precursor (PEPMASS in MGF). If the file was converted, do that again."
    )


def _report(name: str, ms2_scans: int, grouper: Grouper, notes: Notes) -> None:
    for reason, count in grouper.skipped.items():
        notes.count(f"skipped: {reason}", count)
        if reason != "no peaks" or count > EMPTY_SHARE_TO_WARN * ms2_scans:
            notes.warn(f"{name}: {count:,} of its scans were skipped ({reason}).")
    if grouper.without_charge:
        notes.remark(
            f"{name}: {grouper.without_charge:,} of its spectra state no charge, so charges "
            f"{grouper.default_charges[0]} to {grouper.default_charges[-1]} are tried."
        )
    if grouper.without_activation:
        notes.remark(
            f"{name}: {grouper.without_activation:,} of its scans state no known activation, and are taken "
            f"as {grouper.default_activation}. The reader's `activation` changes that."
        )

"""Forming precursor groups from a stream of scans, while holding only a window of them."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from annika.chemistry.masses import ISOTOPE_STEP
from annika.spectra import parents
from annika.spectra.batch import PrecursorGroup
from annika.spectra.formats.markup import ListedScan
from annika.spectra.scan import Activation, Scan

MAX_PRECURSOR_CHARGE = 50
# Half a step more than the precursor offsets and the envelope that are looked for.
MS1_STEPS_BELOW, MS1_STEPS_ABOVE = 7.5, 3.5
HELD_MS1_SCANS = 16  # a precursor may be picked a few cycles back, and FAIMS has a cycle for each voltage
CYCLE_MINUTES = 0.5  # no acquisition cycle takes longer
SIBLING_SCANS = 50  # an instrument may run one activation for a whole cycle before the next
SIBLING_PPM = 5.0
# A group waits for its MS3 scans throughout the time window, but within these numbers of scans.
MIN_WAIT_SCANS, MAX_WAIT_SCANS = 1_000, 20_000


@dataclass
class Grouper:
    """Groups the scans of one file, and counts what it has to skip or assume."""

    default_charges: tuple[int, ...]
    default_activation: Activation
    ms3_window_minutes: float
    trust_charges: bool = True
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    without_charge: int = 0
    without_activation: int = 0
    _open: deque[PrecursorGroup] = field(default_factory=deque)
    _closed: int = 0
    _ms1: deque[Scan] = field(default_factory=lambda: deque(maxlen=HELD_MS1_SCANS))
    _ms2_by_id: dict[str, Scan] = field(default_factory=dict)
    _group_of: dict[int, PrecursorGroup] = field(default_factory=dict)  # by the index of an MS2 scan
    _activations: set[Activation] = field(default_factory=set)

    def groups(self, scans: Iterable[Scan]) -> Iterator[PrecursorGroup]:
        """The groups, in the order of their first MS2 scans."""
        for scan in scans:
            if scan.level == 1:
                self._ms1.append(scan)
            elif scan.level > 1 and (reason := _reason_to_skip(scan)):
                self.skipped[reason] += 1
            elif scan.level == 2:
                self._add_ms2(scan)
            elif scan.level == 3:
                self._add_ms3(scan)
            while self._open and self._is_complete(self._open[0].ms2[-1], scan):
                yield self._close()
        while self._open:
            yield self._close()

    def share_passed_on(self) -> float:
        """Of the groups that were read so far, the share that no longer waits."""
        return self._closed / (self._closed + len(self._open))

    def _is_complete(self, ms2: Scan, latest: Scan) -> bool:
        waited = latest.index - ms2.index
        if waited <= MIN_WAIT_SCANS:
            return False
        if waited > MAX_WAIT_SCANS or ms2.rt_minutes is None or latest.rt_minutes is None:
            return True
        return not _within(ms2, latest, self.ms3_window_minutes)

    def _add_ms2(self, scan: Scan) -> None:
        group = self._sibling_group(scan)
        if group is None:
            group = PrecursorGroup([], [], self._envelope(scan))
            self._open.append(group)
        group.ms2.append(scan)
        self._group_of[scan.index] = group
        if scan.native_id:
            self._ms2_by_id[scan.native_id] = scan

    def _sibling_group(self, scan: Scan) -> PrecursorGroup | None:
        if scan.activation is None:
            return None
        self._activations.add(scan.activation)
        if len(self._activations) == 1:  # as in most files, which are spared the search
            return None
        for group in reversed(self._open):
            first = group.ms2[0]
            if scan.index - first.index > SIBLING_SCANS:
                break
            if _same_precursor(first, scan) and all(
                sibling.activation not in (None, scan.activation) for sibling in group.ms2
            ):
                return group
        return None

    def _envelope(self, scan: Scan) -> Scan | None:
        """The MS1 scan that the precursor came from, cut down to the peaks around it."""
        if not self._ms1 or scan.precursor_mz is None:
            return None
        # A scan that an MS2 scan has triggered names that one, which names the MS1 scan.
        named = self._ms2_by_id.get(scan.parent_id or "", scan).parent_id
        ms1 = next((ms1 for ms1 in reversed(self._ms1) if ms1.native_id == named), None)
        ms1 = ms1 or next((ms1 for ms1 in reversed(self._ms1) if _same_cycle(ms1, scan)), None)
        if ms1 is None:
            return None
        step = ISOTOPE_STEP / min(scan.charges or self.default_charges)
        edges = scan.precursor_mz - MS1_STEPS_BELOW * step, scan.precursor_mz + MS1_STEPS_ABOVE * step
        near = slice(*ms1.mz.searchsorted(edges))
        # Copies, since a view would keep the whole scan in memory.
        peaks = ms1.mz[near].copy(), ms1.intensity[near].copy(), ms1.peak_charge[near].copy()
        return Scan(ms1.index, ms1.native_id, 1, *peaks, ms1.number, ms1.rt_minutes, analyser=ms1.analyser)

    def _add_ms3(self, scan: Scan) -> None:
        parent = None
        if isinstance(scan, ListedScan):  # MGF says nothing of parents
            parent = parents.by_reference(scan, self._ms2_by_id) or parents.by_precursors(
                scan, self._ms2_in_window(scan), {ms1.native_id for ms1 in self._ms1}
            )
        if parent is None:
            self.skipped["MS3 without its MS2 scan"] += 1
        else:
            self._group_of[parent.index].ms3.append((parent.index, scan))

    def _ms2_in_window(self, scan: Scan) -> Iterator[Scan]:
        newest_first = (ms2 for group in reversed(self._open) for ms2 in reversed(group.ms2))
        return takewhile(lambda ms2: _within(ms2, scan, self.ms3_window_minutes), newest_first)

    def _close(self) -> PrecursorGroup:
        group = self._open.popleft()
        self._closed += 1
        for scan in group.ms2:
            del self._group_of[scan.index]
            if self._ms2_by_id.get(scan.native_id) is scan:
                del self._ms2_by_id[scan.native_id]
            if not self.trust_charges:
                scan.charges = self.default_charges
            elif not scan.charges:
                stated = next((sibling.charges for sibling in group.ms2 if sibling.charges), ())
                scan.charges = stated or self.default_charges
                self.without_charge += scan.charges is self.default_charges
        for scan in group.ms2 + [ms3 for _, ms3 in group.ms3]:
            if scan.activation is None:
                scan.activation = self.default_activation
                self.without_activation += 1
        return group


def _reason_to_skip(scan: Scan) -> str | None:
    if scan.level > 3:
        return "MS level above 3"
    if not len(scan.mz):
        return "no peaks"
    if scan.precursor_mz is None or scan.precursor_mz <= 0:
        return "no precursor m/z"
    if scan.charges and min(scan.charges) < 0:
        return "negative ions"
    if scan.charges and max(scan.charges) > MAX_PRECURSOR_CHARGE:
        return f"charge above {MAX_PRECURSOR_CHARGE}"
    return None


def _within(first: Scan, second: Scan, minutes: float) -> bool:
    """Whether two scans are so close in time, as far as is known."""
    if first.rt_minutes is None or second.rt_minutes is None:
        return True
    return abs(second.rt_minutes - first.rt_minutes) <= minutes


def _same_cycle(first: Scan, second: Scan) -> bool:
    return first.compensation_voltage == second.compensation_voltage and _within(first, second, CYCLE_MINUTES)


def _same_precursor(first: Scan, second: Scan) -> bool:
    ours, theirs = first.precursor_mz or 0.0, second.precursor_mz or 0.0
    return (
        abs(ours - theirs) <= ours * SIBLING_PPM * 1e-6
        and (first.charges == second.charges or not first.charges or not second.charges)
        and _same_cycle(first, second)
    )

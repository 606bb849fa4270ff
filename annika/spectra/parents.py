"""Finding the MS2 scan that an MS3 scan was taken from."""

from collections.abc import Container, Iterable, Mapping

from annika.spectra.formats.markup import SAME_MZ, ListedScan, Precursor
from annika.spectra.scan import Scan

MAX_ISOLATION_SHIFT = 3.0  # m/z from a selected ion to the isotope peak that is isolated in its stead


def by_reference(scan: ListedScan, ms2_by_id: Mapping[str, Scan]) -> Scan | None:
    """The MS2 scan that this one names."""
    for precursor in scan.precursors:
        if parent := ms2_by_id.get(precursor.parent_id or ""):
            _select_fragment(scan, parent, [p for p in scan.precursors if p.parent_id == parent.native_id])
            return parent
    return None


def by_precursors(scan: ListedScan, newest_first: Iterable[Scan], ms1_ids: Container[str]) -> Scan | None:
    """The latest MS2 scan of the precursor that this one states, at best with a peak at the fragment's m/z.

    Where the fragment is all that the scan states, that peak has to be there.
    """
    # A reference to anything but an MS1 scan names a parent that is gone, and no other should stand in.
    references = {p.parent_id for p in scan.precursors if p.parent_id and p.parent_id not in ms1_ids}
    origins = _origins(scan)
    best = None
    for ms2 in newest_first:
        if not references <= {ms2.parent_id} or ms2.compensation_voltage != scan.compensation_voltage:
            continue
        if origins and not any(origin.is_at(ms2.precursor_mz, ms2.isolation_mz) for origin in origins):
            continue
        if any(_has_peak(ms2, mz) for p in scan.precursors for mz in _fragment_mz(p, ms2)):
            best = ms2
            break
        if origins and best is None:
            best = ms2
    if best:
        _select_fragment(scan, best, list(scan.precursors))
    return best


def _origins(scan: ListedScan) -> list[Precursor]:
    """What may be the precursor of the MS2 scan."""
    if len(scan.precursors) > 1:
        return list(scan.precursors)
    if (
        scan.precursor_mz
        and abs(scan.precursor_mz - (scan.isolation_mz or scan.precursor_mz)) > MAX_ISOLATION_SHIFT
    ):
        return [Precursor(scan.precursor_mz)]  # the selected ion is the original one
    return []


def _fragment_mz(precursor: Precursor, ms2: Scan) -> list[float]:
    """The m/z values of a listed precursor that are not just those of the MS2 scan's precursor."""
    own = Precursor(ms2.precursor_mz, ms2.isolation_mz)
    return [mz for mz in (precursor.isolation_mz, precursor.mz) if mz and not own.is_at(mz)]


def _has_peak(scan: Scan, mz: float) -> bool:
    above = scan.mz.searchsorted(mz - SAME_MZ)
    return bool(above < len(scan.mz) and scan.mz[above] <= mz + SAME_MZ)


def _select_fragment(scan: ListedScan, parent: Scan, listed: list[Precursor]) -> None:
    scan.select(next((precursor for precursor in listed if _fragment_mz(precursor, parent)), listed[0]))

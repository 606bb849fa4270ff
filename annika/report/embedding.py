"""Which documents of a store go into report.html, which has to stay small enough to be sent."""

from base64 import b64encode
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from annika.report.store import Store, as_json, packed, unpacked

MAX_BYTES = 11_000_000  # of the CSMs, spectra and traces; base64 adds a third
UNMATCHED_PEAKS = 50  # that a thinned scan keeps; with far fewer, a poor match would look clean
_WHOLE = ("overview", "links/0", "map", "network", "structures", "changes")
_ELSEWHERE = "The workbench (annika app) shows them all."


def embedded_documents(store: Store) -> dict[str, Any]:
    """By name, a document or its gzipped JSON in base64. The overview's notes say what is left out."""
    documents = {name: unpacked(body) for name in _WHOLE if (body := store.read(name))}
    overview = documents["overview"]
    if not overview["link_pages"]:
        return documents
    links = documents["links/0"]
    ids = links["crosslink_id"]
    if overview["link_pages"] > 1:
        overview["link_pages"] = 1
        overview["notes"].append(
            f"This file lists the {len(ids):,} surest crosslinks of {overview['links']:,}. The counts and "
            f"charts cover them all. {_ELSEWHERE}"
        )
    accepted = sum(confidence in ("high", "medium") for confidence in links["confidence"])
    lists = {link: body for link in ids if (body := store.read(f"csms/{link}"))}
    numbers = {link: unpacked(body)["number"] for link, body in lists.items()}
    best = (store.read(f"spectrum/{numbers[link][0]}") or b"" for link in ids[:accepted])
    is_thinned = sum(map(len, best)) + sum(len(lists[link]) for link in ids[:accepted]) > MAX_BYTES

    room = MAX_BYTES
    for name in (name for part in (ids[:accepted], ids[accepted:]) for name in _by_need(part, numbers)):
        if body := store.read(name):
            if is_thinned and name.startswith("spectrum/"):
                body = packed(as_json([_thinned(scan) for scan in unpacked(body)]))
            if (room := room - len(body)) < 0:
                break
            documents[name] = b64encode(body).decode()

    spectra = sum(name.startswith("spectrum/") for name in documents)
    if spectra < overview["spectra"]:
        overview["notes"].append(
            f"To stay small, this file holds {spectra:,} of the {overview['spectra']:,} spectra: first the "
            f"best of each accepted crosslink, then its second best, and so on. {_ELSEWHERE}"
        )
    if is_thinned and spectra:
        overview["notes"].append(f"A scan shows its matched peaks and the {UNMATCHED_PEAKS} highest others.")
    return documents


def _by_need(links: list[int], numbers: dict[int, list[int]]) -> Iterator[str]:
    """The names of these links' documents: what each needs to be judged at all, then further spectra."""
    for link in links:
        yield from (f"csms/{link}", f"spectrum/{numbers[link][0]}", f"traces/{link}")
    for turn in zip_longest(*(numbers[link][1:] for link in links)):
        yield from (f"spectrum/{number}" for number in turn if number is not None)


def _thinned(scan: dict[str, Any]) -> dict[str, Any]:
    matched = set(scan["ions"]["peak"]) if scan["ions"] else set()
    others = sorted(set(range(scan["peak_count"])) - matched, key=scan["percent"].__getitem__, reverse=True)
    places = {peak: place for place, peak in enumerate(sorted([*matched, *others[:UNMATCHED_PEAKS]]))}
    ions = scan["ions"] and scan["ions"] | {"peak": [places[peak] for peak in scan["ions"]["peak"]]}
    return scan | {"ions": ions} | {name: [scan[name][peak] for peak in places] for name in ("mz", "percent")}

"""From the methods of dissociation that files state to the four whose ions annika knows."""

import re
from collections.abc import Iterable
from functools import lru_cache

from annika.notes import Notes
from annika.spectra.formats.fields import shown
from annika.spectra.scan import Activation

_METHODS = {
    # All that heat an ion give b and y ions. SA is supplemental activation.
    **{word: {"CID"} for word in ("CID", "CAD", "SA", "PQD", "SORI", "SID", "PSD", "LIFT", "BIRD", "IRMPD")},
    "HCD": {"HCD"},
    **{word: {"ETD"} for word in ("ETD", "ECD", "EAD")},
    "ETHCD": {"ETD", "HCD"},
    "ETCID": {"ETD", "CID"},
}
# These change a scan's ions even beside a method that we know. PTR and its kin are proton transfer.
_OTHERS = frozenset({"UVPD", "MPD", "NETD", "EID", "PTR", "NPTR", "PTCR"})
_NO_METHOD = frozenset({"UNKNOWN", "NONE", "ANY", "NA"})
# By their terms in the PSI-MS vocabulary.
TERMS = {
    **dict.fromkeys(("MS:1000133", "MS:1000433", "MS:1001880", "MS:1002472", "MS:1002679"), "CID"),
    **dict.fromkeys(("MS:1000422", "MS:1002481", "MS:1002678"), "HCD"),
    **{"MS:1000599": "PQD", "MS:1000282": "SORI", "MS:1000136": "SID", "MS:1000135": "PSD"},
    **{"MS:1002000": "LIFT", "MS:1000242": "BIRD", "MS:1000262": "IRMPD"},
    **{"MS:1000598": "ETD", "MS:1000250": "ECD", "MS:1003294": "EAD"},
    **{"MS:1002631": "EThcD", "MS:1003182": "ETciD"},
}


def named(descriptions: Iterable[str]) -> Activation | None:
    """The activation that these texts name between them, or None if they name none that we know."""
    methods = {method for text in descriptions for word in _words(text) for method in _METHODS.get(word, ())}
    if "ETD" in methods:
        return "EThcD" if len(methods) > 1 else "ETD"
    # Older converters call HCD by the general term, CID.
    return "HCD" if "HCD" in methods else "CID" if methods else None


def warn_of_unknown(descriptions: Iterable[str], file: str, notes: Notes) -> None:
    """Each text is meant to name a method."""
    for text in descriptions:
        words = _words(text) - _NO_METHOD
        if others := words & _OTHERS:
            warn_of(min(others), file, notes)
        elif words and words.isdisjoint(_METHODS):
            warn_of(" ".join(sorted(words)), file, notes)


def warn_of(method: str, file: str, notes: Notes) -> None:
    notes.warn(
        f"{file} has scans whose activation is {shown(method)}, and annika does not know its ions. "
        "They are searched by any other method that they state, or else by the reader's `activation`: "
        "HCD for b and y ions, ETD for c and z, EThcD for all four."
    )


@lru_cache(maxsize=256)
def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall("[A-Z]{2,}", text.upper()))

"""One spectrum and its match in pepXML."""

from collections.abc import Callable, Iterator
from typing import Any

from annika.chemistry.masses import residue_mass
from annika.chemistry.modifications import label_mass
from annika.chemistry.proforma import ModifiedPeptide

from ..matches import DECOY_PREFIX
from .elements import END_GROUPS, Element, element, named_values

Match = dict[str, Any]  # a row of `winners`, with its `index` in the document
SequenceOf = Callable[[str, bool], str]  # of an accession, or of its decoy


def spectrum_query(match: Match, run: str, sequence_of: SequenceOf) -> Element:
    scan, minutes = match["scan"], match["rt_minutes"]
    return element(
        "spectrum_query",
        element("search_result", _hit(match, sequence_of)),
        spectrum=f"{run}.{scan:05d}.{scan:05d}.{match['charge']}",
        spectrumNativeID=match["spectrum_id"] or None,
        start_scan=scan,
        end_scan=scan,
        precursor_neutral_mass=match["observed_mass"],
        assumed_charge=match["charge"],
        index=match["index"],
        retention_time_sec=None if minutes is None else minutes * 60,
    )


def _hit(match: Match, sequence_of: SequenceOf) -> Element:
    linker = {"identifier": match["linker"], "mass": match["linker_mass"]}
    ions, run = match["matched_ions_a"], match["longest_run_a"]
    if match["peptide_b"]:
        kind, described = "xl", {"peptide": "-", "protein": "-", "num_tot_proteins": 1}
        children = [element("xlink", *(_linked_peptide(match, side, sequence_of) for side in "ab"), **linker)]
        ions, run = ions + match["matched_ions_b"], (run + match["longest_run_b"]) // 2
    else:
        kind = "loop" if match["kind"] == "loop" else "na"
        described, children = _peptide(match, "a", sequence_of)
        if kind == "loop":
            sites = (element("xlink_score", name="link", value=match[f"link_{side}"]) for side in "ab")
            children.append(element("xlink", *sites, **linker))
    scores = {"kojak_score": match["score"], "delta_score": match["lead"], "ppm_error": match["ppm"]}
    return element(
        "search_hit",
        *children,
        *named_values("search_score", scores | _measures(match["e_value"], ions, run)),
        hit_rank=1,
        **described,
        calc_neutral_pep_mass=match["calculated_mass"],
        massdiff=match["observed_mass"] - match["calculated_mass"],
        xlink_type=kind,
    )


def _linked_peptide(match: Match, side: str, sequence_of: SequenceOf) -> Element:
    described, children = _peptide(match, side, sequence_of)
    mass = ModifiedPeptide.parse(match[f"modified_{side}"]).mass
    measures = _measures(*(match[f"{name}_{side}"] for name in ("e_value", "matched_ions", "longest_run")))
    scores = {"score": match[f"score_{side}"], "link": match[f"link_{side}"], **measures}
    return element(
        "linked_peptide",
        *children,
        *named_values("xlink_score", scores),
        **described,
        calc_neutral_pep_mass=mass,
        complement_mass=match["observed_mass"] - mass,
        designation="alpha" if side == "a" else "beta",
    )


def _measures(e_value: float | None, ions: int, run: int) -> dict[str, object]:
    spelled = None if e_value is None else f"{e_value:.3e}"
    return {"e-value": spelled, "ion_match": ions, "consecutive_ion_match": run}


def _peptide(match: Match, side: str, sequence_of: SequenceOf) -> tuple[dict[str, object], list[Element]]:
    """A peptide's attributes, and the elements of its other proteins and its modifications."""
    first, *others = _places(match, side, sequence_of)
    children = [element("alternative_protein", **place) for place in others]
    peptide = ModifiedPeptide.parse(match[f"modified_{side}"])
    if peptide.modifications or peptide.heavy:
        children.append(_modification_info(peptide))
    return {"peptide": peptide.sequence, **first, "num_tot_proteins": len(others) + 1}, children


def _places(match: Match, side: str, sequence_of: SequenceOf) -> Iterator[dict[str, object]]:
    decoy, link = match[f"decoy_{side}"], match[f"link_{side}"]
    for accession, start in zip(match[f"proteins_{side}"], match[f"starts_{side}"], strict=True):
        framed = f"-{sequence_of(accession, decoy)}-"
        yield {
            "protein": DECOY_PREFIX * decoy + accession,
            "peptide_prev_aa": framed[start - 1],
            "peptide_next_aa": framed[start + len(match[f"peptide_{side}"])],
            "peptide_start_pos": start,
            "protein_link_pos_a": start + link - 1 if link else None,
            "protein_link_pos_b": start + match["link_b"] - 1 if match["kind"] == "loop" else None,
        }


def _modification_info(peptide: ModifiedPeptide) -> Element:
    """pepXML gives the whole mass of a changed residue. In a 15N peptide, every residue is changed."""
    last = len(peptide.sequence)
    shifts = dict.fromkeys(range(1, last + 1), 0.0) if peptide.heavy else {}
    for position, label in peptide.modifications:
        shifts[position] = shifts.get(position, 0.0) + label_mass(label)
    termini = {
        f"mod_{end}term_mass": END_GROUPS[end] + shifts.pop(position)
        for end, position in (("n", 0), ("c", last + 1))
        if position in shifts
    }
    residues = (
        element(
            "mod_aminoacid_mass",
            position=position,
            mass=residue_mass(peptide.sequence[position - 1], True, peptide.heavy) + shift,
        )
        for position, shift in shifts.items()
    )
    return element("modification_info", *residues, **termini)

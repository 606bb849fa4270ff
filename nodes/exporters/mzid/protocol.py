"""The SpectrumIdentificationProtocol: what was searched for, and how."""

from collections.abc import Iterator, Sequence
from string import ascii_letters
from typing import NamedTuple

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.linkers import Linker
from annika.chemistry.masses import HEAVY_NITROGEN
from annika.chemistry.modifications import mass_label
from annika.chemistry.sites import ANY_RESIDUE, C_TERM, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.chemistry.tolerance import Tolerance
from annika.proteins.building import Digestion

from ..searched import Searched
from .markup import Markup, element, raw, text_element
from .sequences import NITROGENS
from .terms import heavy_term, linker_term, modification_term, term

SOFTWARE_ID = "annika"
_TERMINI = {
    N_TERM: "modification specificity peptide N-term",
    C_TERM: "modification specificity peptide C-term",
    PROTEIN_N_TERM: "modification specificity protein N-term",
    PROTEIN_C_TERM: "modification specificity protein C-term",
}
_ENZYMES = {
    "trypsin": "Trypsin",
    "trypsin/p": "Trypsin/P",
    "lys-c": "Lys-C",
    "lys-c/p": "Lys-C/P",
    "lys-n": "Lys-N",
    "arg-c": "Arg-C",
    "chymotrypsin": "Chymotrypsin",
    "pepsin": "PepsinA",
}


class Threshold(NamedTuple):
    fdr: float | None
    separate_intra_inter: bool


def protocol(searched: Searched, level: str, linkers: Sequence[Linker], threshold: Threshold) -> Markup:
    """`level` is `ms2` or `ms3`."""
    masses = "mono" if searched.monoisotopic else "average"
    modifications = [*_modifications(searched)]
    for number, linker in enumerate(linkers):
        modifications += _link_ends(linker, number) if level == "ms2" else _stubs(linker)
    enzymes, tolerances, fdr = [], raw(), threshold.fdr
    if digestion := searched.proteins.digestion:
        enzymes = [
            _enzyme(enzyme, f"{level}_enzyme_{number}", digestion)
            for number, enzyme in enumerate(digestion.enzymes, 1)
        ] or [element("Enzyme", element("EnzymeName", term("unspecific cleavage")), id=f"{level}_enzyme")]
    if settings := searched.settings:
        fragments = settings.ms2_tolerance if level == "ms2" else settings.ms3_tolerance
        tolerances = _tolerance("FragmentTolerance", fragments)
        tolerances += _tolerance("ParentTolerance", settings.ms1_tolerance)
    return element(
        "SpectrumIdentificationProtocol",
        element("SearchType", term("ms-ms search")),
        element(
            "AdditionalSearchParams",
            term("crosslinking search"),
            term(f"parent mass type {masses}"),
            term(f"fragment mass type {masses}"),
            term(
                "FDR applied separately to self crosslinks and protein heteromeric crosslinks",
                threshold.separate_intra_inter,
            ),
        ),
        element("ModificationParams", *modifications) if modifications else raw(),
        element("Enzymes", *enzymes, independent=False) if enzymes else raw(),
        tolerances,
        element(
            "Threshold",
            term("no threshold") if fdr is None else term("crosslinked PSM-level global FDR", fdr),
        ),
        id=f"{level}_protocol",
        analysisSoftware_ref=SOFTWARE_ID,
    )


def _declared(mass: float, sites: Sequence[str], *terms: Markup, fixed: bool = False) -> Iterator[Markup]:
    """One SearchModification for the residues among the sites, and one for each terminus."""
    residues = "." if ANY_RESIDUE in sites else " ".join(site for site in sites if site not in _TERMINI)
    places = [(residues, raw())] if residues else []
    places += [(".", element("SpecificityRules", term(_TERMINI[site]))) for site in sites if site in _TERMINI]
    for where, rule in places:
        yield element(
            "SearchModification", rule, *terms, fixedMod=fixed, massDelta=round(mass, 6), residues=where
        )


def _modifications(searched: Searched) -> Iterator[Markup]:
    for fixed, listed in ((True, searched.fixed_modifications), (False, searched.variable_modifications)):
        for each in listed:
            yield from _declared(each.mass(), each.sites, modification_term(each.label), fixed=fixed)
    for linker in searched.linkers if searched.settings and searched.settings.max_mono_links else ():
        sites = [*dict.fromkeys(site for end in linker.ends for site in end)]
        for mass in linker.mono_link_masses().values():
            yield from _declared(mass, sites, modification_term(mass_label(round(mass, 6))))
    for count in sorted({*NITROGENS.values()}) if searched.proteins.searched_heavy else ():
        residues = [residue for residue, nitrogens in NITROGENS.items() if nitrogens == count]
        yield from _declared(count * HEAVY_NITROGEN, residues, heavy_term(count))


def _link_ends(linker: Linker, number: int) -> Iterator[Markup]:
    """A donor and an acceptor for each site. One `number` ties all those of a reagent together."""
    # The longer peptide is the donor, whichever end of the linker it holds.
    for giving, taking in dict.fromkeys([linker.ends, linker.ends[::-1]]):
        donor = [linker_term(linker), term("crosslink donor", number), *_cleavage(linker)]
        yield from _declared(linker.mass(), giving, *donor)
        yield from _declared(0.0, taking, linker_term(linker), term("crosslink acceptor", number))


def _cleavage(linker: Linker) -> Iterator[Markup]:
    """Each stub that has a partner, as `name:mass:partners` with names of one letter."""
    letters: dict[str, str] = {}
    for name in linker.stubs:
        free = (letter for letter in name + ascii_letters if letter not in letters.values())
        letters[name] = next(letter for letter in free if letter in ascii_letters)
    pairs = [*linker.stub_pairs, *(pair[::-1] for pair in linker.stub_pairs)]
    for name, mass in linker.stub_masses().items():
        if partners := "".join(sorted({letters[other] for own, other in pairs if own == name})):
            yield term("crosslinker cleavage characteristics", f"{letters[name]}:{mass:.6f}:{partners}")


def _stubs(linker: Linker) -> Iterator[Markup]:
    sites = [*dict.fromkeys(site for end in linker.ends for site in end)]
    for mass in linker.stub_masses().values():
        yield from _declared(mass, sites, linker_term(linker), term("cleavable crosslinker stub"))


def _enzyme(enzyme: Enzyme, identifier: str, digestion: Digestion) -> Markup:
    return element(
        "Enzyme",
        text_element("SiteRegexp", enzyme.rule),
        element("EnzymeName", term(_ENZYMES[enzyme.name])) if enzyme.name in _ENZYMES else raw(),
        id=identifier,
        name=enzyme.name,
        missedCleavages=digestion.limits.missed_cleavages,
        semiSpecific=digestion.semi,
    )


def _tolerance(tag: str, tolerance: Tolerance | None) -> Markup:
    if tolerance is None:
        return raw()
    width = (tolerance.ppm, "parts per million") if tolerance.ppm else (tolerance.daltons, "dalton")
    return element(tag, *(term(f"search tolerance {sign} value", *width) for sign in ("plus", "minus")))

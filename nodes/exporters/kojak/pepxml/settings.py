"""What pepXML says of the search before it lists a file's spectra."""

from collections.abc import Iterator

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.masses import RESIDUE_FORMULAS, residue_mass
from annika.chemistry.modifications import TERMINI, Modification
from annika.chemistry.sites import ANY_RESIDUE, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.proteins.building import Digestion

from ...searched import Searched
from ..matches import KOJAK_VERSION, linkable_sites
from .elements import END_GROUPS, Element, element

_RESIDUES = "".join(sorted(RESIDUE_FORMULAS))
_SITE_LETTERS = {N_TERM: "n", PROTEIN_N_TERM: "n", PROTEIN_C_TERM: "c", ANY_RESIDUE: _RESIDUES}


def run_settings(searched: Searched, digestion: Digestion, base_name: str) -> Iterator[Element]:
    enzymes = digestion.enzymes
    enzyme_name = "+".join(map(str, enzymes)) or "nonspecific"
    yield element("sample_enzyme", *(rule for each in enzymes for rule in _rules(each)), name=enzyme_name)
    for linker in searched.linkers:
        yield element(
            "cross_linker",
            identifier=linker.name,
            mass=linker.mass(),
            link_sites=",".join(
                "".join(_SITE_LETTERS.get(site, site) for site in end) for end in linker.ends
            ),
            isotope_labeled="N",
        )
    mass_type = "monoisotopic" if digestion.monoisotopic else "average"
    variable = [
        Modification(mass, tuple(linkable_sites([linker])))
        for linker in searched.linkers
        for mass in linker.mono_link_masses().values()
    ]
    variable += searched.variable_modifications
    modifications = [
        _modification(modification, site, is_variable)
        for listed, is_variable in ((searched.fixed_modifications, "N"), (variable, "Y"))
        for modification in listed
        for site in modification.sites
    ]
    yield element(
        "search_summary",
        # The schema allows one database. Every file that was searched is among the parameters.
        element("search_database", local_path=searched.proteins.paths[0], type="AA"),
        element(
            "enzymatic_search_constraint",
            enzyme=enzyme_name,
            max_num_internal_cleavages=digestion.limits.missed_cleavages,
            min_number_termini=2 - digestion.semi if enzymes else 0,
        ),
        *sorted(modifications, key=lambda each: each.tag),
        *(element("parameter", name="database", value=path) for path in searched.proteins.paths),
        base_name=base_name,
        # Readers choose by this name which scores to look for.
        search_engine="Kojak",
        search_engine_version=KOJAK_VERSION,
        precursor_mass_type=mass_type,
        fragment_mass_type=mass_type,
        search_id=1,
    )


def _rules(enzyme: Enzyme) -> Iterator[Element]:
    """As far as two neighbouring residues can say it."""
    for sense, after in (("N", False), ("C", True)):
        if cut := "".join(residue for residue in _RESIDUES if enzyme.recognises(residue)[after]):
            pairs = {other: (cut[0], other) if after else (other, cut[0]) for other in _RESIDUES}
            no_cut = "".join(other for other, pair in pairs.items() if not enzyme.cuts_between(*pair))
            yield element("specificity", cut=cut, no_cut=no_cut or None, sense=sense)


def _modification(modification: Modification, site: str, variable: str) -> Element:
    shift = modification.mass()
    if site not in TERMINI:
        mass = residue_mass(site) + shift
        return element("aminoacid_modification", aminoacid=site, massdiff=shift, mass=mass, variable=variable)
    end = "n" if site in (N_TERM, PROTEIN_N_TERM) else "c"
    return element(
        "terminal_modification",
        terminus=end,
        massdiff=shift,
        mass=END_GROUPS[end] + shift,
        variable=variable,
        protein_terminus="Y" if site in (PROTEIN_N_TERM, PROTEIN_C_TERM) else "N",
    )

"""What pepXML says of the search before it lists a file's spectra."""

from collections.abc import Iterator

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.masses import RESIDUE_FORMULAS, residue_mass
from annika.chemistry.modifications import TERMINI, Modification
from annika.chemistry.sites import ANY_RESIDUE, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.workflow.context import Context

from ..shared.kojak import KOJAK_VERSION, fixed_modifications, linkable_sites
from ..shared.upstream import searched_linker
from .elements import END_GROUPS, Element, element

_RESIDUES = "".join(sorted(RESIDUE_FORMULAS))
_SITE_LETTERS = {PROTEIN_N_TERM: "n", PROTEIN_C_TERM: "c", ANY_RESIDUE: _RESIDUES}


def run_settings(context: Context, base_name: str) -> Iterator[Element]:
    enzymes: list[Enzyme] = context.upstream("enzyme")[0]
    enzyme_name, linker = "+".join(map(str, enzymes)), searched_linker(context)
    yield element("sample_enzyme", *(rule for each in enzymes for rule in _rules(each)), name=enzyme_name)
    if linker:
        yield element(
            "cross_linker",
            identifier=linker.name,
            mass=linker.mass(),
            link_sites=",".join(
                "".join(_SITE_LETTERS.get(site, site) for site in end) for end in linker.ends
            ),
            isotope_labeled="N",
        )
    mass_type = "monoisotopic" if context.upstream("monoisotopic")[0] else "average"
    mono_links = linker.mono_link_masses().values() if linker else ()
    variable = [Modification(mass, tuple(linkable_sites(context))) for mass in mono_links]
    variable += context.upstream("variable_modifications")[0]
    modifications = [
        _modification(modification, site, is_variable)
        for listed, is_variable in ((fixed_modifications(context), "N"), (variable, "Y"))
        for modification in listed
        for site in modification.sites
    ]
    yield element(
        "search_summary",
        # The schema allows one database. Every file that was searched is among the parameters.
        element("search_database", local_path=context.upstream_paths("fasta")[0], type="AA"),
        element(
            "enzymatic_search_constraint",
            enzyme=enzyme_name,
            max_num_internal_cleavages=context.upstream("missed_cleavages")[0],
            min_number_termini=2,
        ),
        *sorted(modifications, key=lambda each: each.tag),
        *(element("parameter", name="database", value=path) for path in context.upstream_paths("fasta")),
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

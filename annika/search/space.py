"""What can be linked to what: a database seen through a linker. It is built once and serves every batch."""

from dataclasses import dataclass

import numpy as np

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import RESIDUE_FORMULAS
from annika.chemistry.sites import ANY_RESIDUE, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.compiled import Array
from annika.proteins.alphabet import HEAVY, LETTERS
from annika.proteins.database import Database
from annika.scoring.fragment_index import Block, build_index
from annika.scoring.sites import CUT_AFTER, CUT_BEFORE, FIRST_END, SECOND_END, LinkRules, mark_linkable

# About half of real links lie within one protein, whatever the size of the database.
INTRA_SHARE = 0.5


@dataclass(frozen=True)
class LinkSpace:
    database: Database
    rules: LinkRules
    linkable: Array  # by peptide
    members: Array  # the linkable peptides

    @property
    def inter_cost(self) -> float:
        """The log of the number of peptides that a partner is chosen from."""
        return float(np.log(max(len(self.members), 1) / (1 - INTRA_SHARE)))

    @property
    def intra_cost(self) -> float:
        """The same, for a partner from the first peptide's own protein or its decoy."""
        return float(np.log(max(len(self.members) / len(self.database.proteins), 1) / INTRA_SHARE))

    def index(self, bins_per_dalton: float, threads: int) -> list[Block]:
        return self.database.derived(
            ("fragment index", id(self), bins_per_dalton),
            lambda: build_index(self.database.peptides, self.linkable, bins_per_dalton, threads),
        )


def link_space(database: Database, linker: Linker | None) -> LinkSpace:
    """Without a linker, the space of non-covalent dimers: any peptide with any other."""

    def build() -> LinkSpace:
        rules = link_rules(database, linker) if linker else bare_rules(0.0, [])._replace(covalent=False)
        linkable = np.empty(len(database.peptides.mass), bool)
        mark_linkable(rules, database.peptides, linkable)
        return LinkSpace(database, rules, linkable, np.flatnonzero(linkable).astype(np.int32))

    return database.derived(("link space", linker and linker.model_dump_json()), build)


def bare_rules(bridge: float, stubs: list[float]) -> LinkRules:
    """Rules with no site, for scoring what is already placed."""
    return LinkRules(np.zeros(2 * HEAVY, np.uint8), 0, 0, bridge, np.array(stubs, float), np.empty(0))


def link_rules(database: Database, linker: Linker) -> LinkRules:
    def ends(site: str) -> int:
        first, second = linker.ends
        return FIRST_END * (site in first) | SECOND_END * (site in second)

    monoisotopic = database.digestion.monoisotopic
    rules = bare_rules(linker.mass(monoisotopic), list(linker.stub_masses(monoisotopic).values()))
    for code, letter in enumerate(database.alphabet.sites):
        if letter in RESIDUE_FORMULAS:
            # A variable modification takes the side chain that a linker would react with.
            flags = ends(ANY_RESIDUE) | (ends(letter) if code < LETTERS else 0)
            for enzyme in database.digestion.enzymes:
                before, after = enzyme.recognises(letter)
                flags |= CUT_BEFORE * before | CUT_AFTER * after
            rules.residues[[code, code + HEAVY]] = flags
    return rules._replace(
        n_term=ends(PROTEIN_N_TERM),
        c_term=ends(PROTEIN_C_TERM),
        mono_links=np.array(list(linker.mono_link_masses(monoisotopic).values()), float),
    )

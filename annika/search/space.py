"""What can be linked to what: a database seen through a linker. It is built once and serves every batch."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import RESIDUE_LETTERS
from annika.chemistry.sites import ANY_RESIDUE, N_TERM, PROTEIN_N_TERM
from annika.proteins.alphabet import CODES, SITES
from annika.proteins.database import Database
from annika.proteins.digest import SPECIFIC
from annika.runtime.compiled import Array
from annika.runtime.parallel import in_parts
from annika.scoring.fragment_index import Block, build_index, members_of
from annika.scoring.linkable import (
    BARED,
    CUT_AFTER,
    CUT_BEFORE,
    FIRST_END,
    INNER_START,
    SECOND_END,
    VARIABLE,
    LinkRules,
)
from annika.scoring.own_partners import Families, families_of
from annika.scoring.shortlist import BaseScores, set_base_scores
from annika.scoring.unknown_partner import Gaps, make_gaps

# About half of real links lie within one protein, whatever the size of the database.
INTRA_SHARE = 0.5
RESIDUE_SAMPLE = 200_000  # peptides that tell how common each residue is


@dataclass(frozen=True)
class LinkSpace:
    database: Database
    rules: LinkRules
    linkable: Array  # each peptide's base score in the quick score, or 0 if the linker cannot hold it
    plain: Array  # the same for a peptide that need not be linked
    partners: Array  # and for the second peptide of a pair
    members: Array  # the linkable peptides
    ranks: Array  # by peptide, and one beyond the last: how many members are lighter
    families: Families
    # Of the members. The others pay for their number in their own prior, and so do not count as choices.
    specific_share: float
    key: tuple[Hashable, ...]  # spaces with the same key have the same `linkable`, and share a fragment index
    lasting: bool = True  # whether a later run may search the same space

    @property
    def inter_cost(self) -> float:
        """The log of the number of peptides that a partner is chosen from."""
        return float(np.log(max(len(self.members) * self.specific_share, 1) / (1 - INTRA_SHARE)))

    @property
    def intra_cost(self) -> float:
        """The same, for a partner from the first peptide's own protein or its decoy."""
        choices = len(self.members) * self.specific_share / len(self.database.proteins)
        return float(np.log(max(choices, 1) / INTRA_SHARE))

    def partner_costs(self, matches: Array) -> Array:
        """Whichever of the two holds for each match."""
        family = self.database.peptides.table["family"]
        return np.where(family[matches["a"]] == family[matches["b"]], self.intra_cost, self.inter_cost)

    def count_within(self, masses: Array, widths: Array) -> Array:
        """How many linkable peptides weigh each mass; none weighs NaN."""
        low, high = self.ranks[self.database.masses.places(np.stack([masses - widths, masses + widths]))]
        count: Array = (high - low) * self.specific_share
        return count

    def gaps(self, tolerance: float) -> Gaps:
        """For random sequences of the database's own residues."""

        def build() -> Gaps:
            peptides = self.database.peptides
            sample = peptides.table[:: len(peptides.table) // RESIDUE_SAMPLE + 1]
            places = sample["start"] + np.arange(len(sample)) % np.maximum(sample["length"] - 1, 1)
            shares, last_shares = (
                np.bincount(peptides.codes[at], minlength=len(peptides.code_mass)) / len(sample)
                for at in (places, sample["start"] + sample["length"] - 1)
            )
            used = shares + last_shares > 0
            masses = peptides.code_mass[used]
            return make_gaps(masses, shares[used], last_shares[used], tolerance, peptides.mass[-1])

        return self.database.derived(("gaps", tolerance), build)

    def index(self, bins_per_dalton: float) -> list[Block]:
        database = self.database
        build = partial(
            build_index, database.peptides, self.linkable, bins_per_dalton, database.storage, database.threads
        )
        return database.derived(("fragment index", self.key, bins_per_dalton), build, self.lasting)


def link_space(database: Database, linker: Linker | None, draft: bool = False) -> LinkSpace:
    """Without a linker, the space of non-covalent dimers: any peptide with any other.

    A draft's index holds only the typical peptides, which are few in a database and most in a sample.
    """
    # The database keeps only the parts: a reference back to it would keep it alive after the search.
    rules = database.derived(
        ("rules", linker and linker.model_dump_json()), partial(_rules, database, linker)
    )
    sites = rules.residues.tobytes(), rules.covalent  # linkers with the same sites share all the rest
    scores, members, ranks, families, share = database.derived(
        ("members", sites), partial(_members, database, rules), lasting=True
    )
    linkable, plain = (scores.typical_linkable, scores.typical) if draft else (scores.linkable, scores.plain)
    return LinkSpace(
        database, rules, linkable, plain, scores.linkable, members, ranks, families, share, (sites, draft)
    )


def _rules(database: Database, linker: Linker | None) -> LinkRules:
    rules = _link_rules(database, linker) if linker else bare_rules(0.0, [])._replace(covalent=False)
    _mark_digestion(database, rules)
    return rules


def _members(database: Database, rules: LinkRules) -> tuple[BaseScores, Array, Array, Families, float]:
    peptides, storage, count = database.peptides, database.storage, len(database.peptides.mass)
    scores = BaseScores(*storage.empty((len(BaseScores._fields), count), np.uint8))
    in_parts(partial(set_base_scores, rules, peptides, scores), count, database.threads)
    members, ranks = members_of(scores.linkable, storage), storage.empty(count + 1, np.int32)
    ranks[0], ranks[1:] = 0, scores.linkable > 0
    ranks.cumsum(dtype=ranks.dtype, out=ranks)
    share = 1.0
    if database.holds_semi and len(members):
        share = float(np.mean(peptides.table["ends"][members] & SPECIFIC > 0))
    return scores, members, ranks, families_of(peptides, members, len(database.proteins), storage), share


def bare_rules(bridge: float, stubs: list[float]) -> LinkRules:
    """Rules with no site, for scoring what is already placed."""
    residues, cuts = np.zeros(CODES, np.uint8), np.zeros((CODES, CODES), bool)
    return LinkRules(residues, cuts, np.full(CODES, -1), bridge, np.array(stubs, float), np.empty(0))


def _mark_digestion(database: Database, rules: LinkRules) -> None:
    alphabet = database.alphabet
    letters = np.full(CODES, "", object)
    for code in alphabet.proforma:
        site, _, is_variable = alphabet.meaning(code)
        is_bared = not is_variable and code % alphabet.stride >= len(SITES)
        rules.residues[code] |= VARIABLE * is_variable | BARED * is_bared
        letters[code] = site
    codes = {letter: np.flatnonzero(letters == letter) for letter in RESIDUE_LETTERS}
    for enzyme in database.digestion.enzymes:
        for first, second in product(RESIDUE_LETTERS, repeat=2):
            if enzyme.cuts_between(first, second):
                rules.cuts[np.ix_(codes[first], codes[second])] = True


def _link_rules(database: Database, linker: Linker) -> LinkRules:
    def ends(site: str) -> int:
        first, second = linker.ends
        return FIRST_END * (site in first) | SECOND_END * (site in second)

    monoisotopic, alphabet = database.digestion.monoisotopic, database.alphabet
    rules = bare_rules(linker.mass(monoisotopic), list(linker.stub_masses(monoisotopic).values()))
    for number, meaning in enumerate(alphabet.meanings):
        site, codes = meaning.site, np.arange(len(alphabet.label_names)) * alphabet.stride + number
        flags = 0 if meaning.occupies else ends(site) | ends(N_TERM) * (site == PROTEIN_N_TERM)
        if site == N_TERM and flags:
            flags |= INNER_START
        if len(site) == 1:
            flags |= ends(ANY_RESIDUE)
            for enzyme in database.digestion.enzymes:
                before, after = enzyme.recognises(site)
                flags |= CUT_BEFORE * before | CUT_AFTER * after
        rules.residues[codes] = flags
        if number < len(SITES) and meaning.occupies and ends(site):
            rules.freed[codes] = codes - number + alphabet.codes.bared[number]
    return rules._replace(mono_links=np.array(list(linker.mono_link_masses(monoisotopic).values()), float))

"""The input of each predictor. Chains go by their letters, so no name of the user's can upset a parser."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from annika.structures.limits import known_linker
from annika.structures.links import Link
from annika.structures.restraints import Residue, Restraint

# The distances that each predictor takes, in Å. Boltz's is between the closest atoms of two residues, so
# its 20 Å is as wide as about 33 Å between the alpha carbons of two lysines.
BOLTZ_DISTANCES, CHAI_DISTANCES = (4, 20), (6, 30)
# A limit up to this one, which includes room for motion, is met by the widest distance that they take.
MAX_NARROWED = 35
AF3X_LINKERS = {
    **{name: name.upper() for name in ("DSSO", "DSBU", "DSS", "BS3", "DSG", "PhoX", "CDI", "SDA")},
    "DSBSO": "azide-A-DSBSO",
}
CHAI_COLUMNS = (
    "restraint_id,chainA,res_idxA,chainB,res_idxB,connection_type,confidence,"
    "min_distance_angstrom,max_distance_angstrom,comment"
)


class Job(NamedTuple):
    chains: Mapping[str, str]  # accessions by chain
    sequences: Mapping[str, str]  # by accession
    restraints: list[Restraint]
    fdr: float

    def sequence(self, chain: str) -> str:
        return self.sequences[self.chains[chain]]

    def letter(self, residue: Residue) -> str:
        return self.sequence(residue.chain)[residue.position - 1]

    def pairs(self) -> Iterator[tuple[Residue, Residue, Link]]:
        return ((a, b, link) for pairs, link in self.restraints for a, b in pairs)

    def fasta(self, start: str = "") -> str:
        """Each header has the chain and, as far as it is plain, the accession."""
        names = {chain: re.sub(r"[^A-Za-z0-9]", "_", accession) for chain, accession in self.chains.items()}
        return "".join(f">{start}{chain}_{name}\n{self.sequence(chain)}\n" for chain, name in names.items())


class Format(NamedTuple):
    title: str
    files: tuple[str, ...]
    texts: Callable[[Job], list[str]]  # of each of the files
    # Why it cannot state a restraint beside those that the job already has.
    refusal: Callable[[Job, Restraint], str | None] = lambda *_: None


def _alphalink2(job: Job) -> list[str]:
    lines = (f"{a.position} {a.chain} {b.position} {b.chain} {job.fdr:g}\n" for a, b, _ in job.pairs())
    return [job.fasta(), "".join(lines)]


def _boltz(job: Job) -> list[str]:
    lines = ["version: 1", "sequences:"]
    # In quotes, since YAML 1.1 reads the chains N and Y as truth values.
    lines += [f'  - protein: {{id: "{chain}", sequence: "{job.sequence(chain)}"}}' for chain in job.chains]
    lines += ["constraints:"]
    lines += [
        f"  - contact: {{token1: {json.dumps(a)}, token2: {json.dumps(b)}, "
        f"max_distance: {_within(BOLTZ_DISTANCES, link):g}, force: false}}"
        for a, b, link in job.pairs()
    ]
    return ["\n".join(lines) + "\n"]


def _within(distances: tuple[int, int], link: Link) -> float:
    return min(max(link.limit, distances[0]), distances[1])


def _copies_refusal(restraint: Restraint) -> str | None:
    """A restraint for each copy would claim that all of them are in contact."""
    return "it could join any of several copies" if len(restraint.pairs) > 1 else None


def _contact_refusal(_: Job, restraint: Restraint) -> str | None:
    if (limit := restraint.link.limit) > MAX_NARROWED:
        return f"it takes no distance as long as {limit:g} Å"
    return _copies_refusal(restraint)


def _chai1(job: Job) -> list[str]:
    def named(residue: Residue) -> str:
        return f"{residue.chain},{job.letter(residue)}{residue.position}"

    rows = (
        f"r{number},{named(a)},{named(b)},contact,1.0,0.0,{_within(CHAI_DISTANCES, link):.1f},"
        + (_preset_name(link) or "link")
        for number, (a, b, link) in enumerate(job.pairs())
    )
    return [job.fasta("protein|name="), "\n".join([CHAI_COLUMNS, *rows]) + "\n"]


def _chai1_refusal(job: Job, restraint: Restraint) -> str | None:
    a, b = restraint.pairs[0]
    return "it takes no contact within one chain" if a.chain == b.chain else _contact_refusal(job, restraint)


def _preset_name(link: Link) -> str | None:
    """By name alone: a linker of the same mass may be another molecule."""
    linker = known_linker(link.row["linker"], None)
    return linker.name if linker else None


def _takes_nhs_ester(job: Job, residue: Residue) -> bool:
    """As AF3x has it. It does not take residue 2 for the N-terminus of a protein that lost its Met."""
    return job.letter(residue) in "KSTY" or residue.position == 1


def _af3x(job: Job) -> list[str]:
    pairs = defaultdict(list)
    for a, b, link in job.pairs():
        # The NHS end comes first, for SDA, whose two ends differ. An amine is the likelier one.
        ends = sorted(
            (a, b),
            key=lambda end: (job.letter(end) != "K" and end.position > 1, not _takes_nhs_ester(job, end)),
        )
        pairs[AF3X_LINKERS[str(_preset_name(link))]].append(ends)
    document = {
        "name": "annika",
        "modelSeeds": [1],
        "sequences": [{"protein": {"id": chain, "sequence": job.sequence(chain)}} for chain in job.chains],
        "crosslinks": [{"name": name, "residue_pairs": own} for name, own in pairs.items()],
        "dialect": "alphafold3",
        "version": 1,
    }
    return [json.dumps(document) + "\n"]


def _af3x_refusal(job: Job, restraint: Restraint) -> str | None:
    name, ends = _preset_name(restraint.link), restraint.pairs[0]
    if name not in AF3X_LINKERS:
        return f"it does not know the linker {restraint.link.row['linker']}"
    if sum(_takes_nhs_ester(job, end) for end in ends) < (1 if name == "SDA" else 2):
        return "it puts an NHS ester only on K, S, T, Y or residue 1"
    if any(a in ends or b in ends for a, b, _ in job.pairs()):
        return "it keeps one link for each residue, and a better one is there"
    return _copies_refusal(restraint)


FORMATS = {
    "alphalink2": Format("AlphaLink2", ("alphalink2.fasta", "alphalink2.txt"), _alphalink2),
    "boltz": Format("Boltz", ("boltz.yaml",), _boltz, _contact_refusal),
    "chai1": Format("Chai-1", ("chai1.fasta", "chai1.csv"), _chai1, _chai1_refusal),
    "af3x": Format("AF3x", ("af3x.json",), _af3x, _af3x_refusal),
}

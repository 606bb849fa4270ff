"""The input of each predictor. Chains go by their letters, so no name of the user's can upset a parser."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from annika.structures.limits import known_linker
from annika.structures.restraints import Residue, Restraint

BOLTZ_DISTANCES = (4, 20)  # Å
AF3X_LINKERS = ("DSSO", "DSBU", "DSS", "BS3", "DSG", "PHOX", "CDI", "SDA")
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

    def fasta(self, start: str = "") -> str:
        """Each header has the chain and, as far as it is plain, the accession."""
        names = {chain: re.sub(r"[^A-Za-z0-9]", "_", accession) for chain, accession in self.chains.items()}
        return "".join(f">{start}{chain}_{name}\n{self.sequence(chain)}\n" for chain, name in names.items())


class Format(NamedTuple):
    title: str
    files: tuple[str, ...]
    texts: Callable[[Job], list[str]]  # of each of the files
    refusal: Callable[[Restraint], str | None] = lambda _: None  # why it cannot state a restraint


def _alphalink2(job: Job) -> list[str]:
    lines = (f"{a.position} {a.chain} {b.position} {b.chain} {job.fdr:g}\n" for a, b, _ in job.restraints)
    return [job.fasta(), "".join(lines)]


def _boltz(job: Job) -> list[str]:
    lines = ["version: 1", "sequences:"]
    # In quotes, since YAML 1.1 reads the chains N and Y as truth values.
    lines += [f'  - protein: {{id: "{chain}", sequence: "{job.sequence(chain)}"}}' for chain in job.chains]
    lines += ["constraints:"] if job.restraints else []
    lines += [
        f"  - contact: {{token1: {json.dumps(a)}, token2: {json.dumps(b)}, "
        f"max_distance: {link.limit:g}, force: false}}"
        for a, b, link in job.restraints
    ]
    return ["\n".join(lines) + "\n"]


def _boltz_refusal(restraint: Restraint) -> str | None:
    (low, high), limit = BOLTZ_DISTANCES, restraint.link.limit
    return None if low <= limit <= high else f"it takes distances of {low} to {high} Å, and not {limit:g}"


def _chai1(job: Job) -> list[str]:
    def named(residue: Residue) -> str:
        return f"{residue.chain},{job.letter(residue)}{residue.position}"

    rows = (
        f"r{number},{named(a)},{named(b)},contact,1.0,0.0,{link.limit:.1f},{_preset_name(link.row) or 'link'}"
        for number, (a, b, link) in enumerate(job.restraints)
    )
    return [job.fasta("protein|name="), "\n".join([CHAI_COLUMNS, *rows]) + "\n"]


def _chai1_refusal(restraint: Restraint) -> str | None:
    return "it takes no contact within one chain" if restraint.a.chain == restraint.b.chain else None


def _preset_name(row: Mapping[str, str]) -> str | None:
    """By name alone: a linker of the same mass may be another molecule."""
    linker = known_linker(row["linker"], None)
    return linker.name.upper() if linker else None


def _af3x(job: Job) -> list[str]:
    pairs = defaultdict(list)
    for a, b, link in job.restraints:
        # The amine first, for SDA, whose two ends differ.
        ends = sorted((a, b), key=lambda end: job.letter(end) != "K" and end.position > 1)
        pairs[_preset_name(link.row)].append(ends)
    document = {
        "name": "annika",
        "modelSeeds": [1],
        "sequences": [{"protein": {"id": chain, "sequence": job.sequence(chain)}} for chain in job.chains],
        "crosslinks": [{"name": name, "residue_pairs": own} for name, own in pairs.items()],
        "dialect": "alphafold3",
        "version": 1,
    }
    return [json.dumps(document) + "\n"]


def _af3x_refusal(restraint: Restraint) -> str | None:
    row = restraint.link.row
    return None if _preset_name(row) in AF3X_LINKERS else f"it does not know the linker {row['linker']}"


FORMATS = {
    "alphalink2": Format("AlphaLink2", ("alphalink2.fasta", "alphalink2.txt"), _alphalink2),
    "boltz": Format("Boltz", ("boltz.yaml",), _boltz, _boltz_refusal),
    "chai1": Format("Chai-1", ("chai1.fasta", "chai1.csv"), _chai1, _chai1_refusal),
    "af3x": Format("AF3x", ("af3x.json",), _af3x, _af3x_refusal),
}

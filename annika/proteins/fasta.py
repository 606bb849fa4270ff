"""Reading FASTA files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from annika.errors import InputError
from annika.files import read_text
from annika.notes import Notes

MAX_FILE_BYTES = 2_000_000_000
MAX_DUPLICATE_WARNINGS = 5
_DECOY = re.compile(
    r"(?:^|\|)(?:(?:decoy\d*|rev|reverse|reversed|ran|random|shuffled|xxx)[_:-]|#+(?:decoy|rev)\w*#)"
    r"|_(?:reversed|decoy)(?:$|\|)",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Protein:
    accession: str  # unique among the proteins that were read together
    header: str
    sequence: str
    heavy: bool = False


def accession_of(header: str) -> str:
    """The accession in a `db|accession|name` header, else the first word."""
    word = header.split()[0]
    fields = word.split("|")
    # The result tables list proteins with `;` between them.
    return (fields[1] if len(fields) >= 3 and fields[1] else word).replace(";", "_")


def read_proteins(paths: Iterable[Path], heavy_label: str | None, notes: Notes) -> list[Protein]:
    """The target proteins of these files, each once. Headers that hold `heavy_label` mark 15N."""
    entries: dict[tuple[str, bool], list[Protein]] = {}
    for path in paths:
        decoys, total = 0, 0
        for line, header, sequence in _entries(path):
            total += 1
            if _is_decoy(header):
                decoys += 1
                continue
            heavy = bool(heavy_label and heavy_label.lower() in header.lower())
            protein = Protein(accession_of(header), header, sequence, heavy)
            namesakes = entries.setdefault((protein.accession, heavy), [])
            if any(other.sequence == sequence for other in namesakes):
                notes.count("repeated entries merged")
                continue
            if namesakes:
                _report_namesake(f"{path}, line {line}", protein.accession, notes)
            namesakes.append(protein)
        if decoys == total:
            raise InputError(f"{path} holds decoys only. Give the FASTA file with the target proteins.")
        if decoys:
            notes.count("decoy entries set aside", decoys)
            notes.warn(
                f"{path.name} already holds {decoys:,} decoys. They were set aside: "
                "annika makes its own, so that each decoy is tied to its target."
            )
    return _named_apart([protein for namesakes in entries.values() for protein in namesakes])


def _is_decoy(header: str) -> bool:
    # The name of a UniProt entry may begin like a decoy prefix: RAN_HUMAN, REV_HV1H2.
    word = header.split()[0]
    marked = _DECOY.search(word)
    return marked is not None and not re.search(r"(?:^|\|)(?:RAN|REV)_[A-Z][A-Z\d]{3,4}\|?$", word)


def _report_namesake(place: str, accession: str, notes: Notes) -> None:
    notes.count("accessions with another sequence")
    if notes.counts["accessions with another sequence"] <= MAX_DUPLICATE_WARNINGS:
        notes.warn(
            f"{place}: the accession {accession} already has a different sequence. Both are searched, the "
            f"later under a numbered name such as {accession}_2. Rename or remove one of them."
        )


def _named_apart(proteins: list[Protein]) -> list[Protein]:
    light = {protein.accession for protein in proteins if not protein.heavy}
    reserved = {protein.accession for protein in proteins}
    named: dict[str, Protein] = {}
    for protein in proteins:
        twin = protein.heavy and protein.accession in light
        name = stem = f"15n-{protein.accession}" if twin else protein.accession
        number = 1
        while name in named or (name != protein.accession and name in reserved):
            number += 1
            name = f"{stem}_{number}"
        named[name] = protein if name == protein.accession else replace(protein, accession=name)
    return list(named.values())


def _entries(path: Path) -> Iterator[tuple[int, str, str]]:
    """Line number, header and sequence."""
    # Files that were joined together keep their byte-order marks; DOS ends a file with Ctrl-Z.
    text = read_text(path, MAX_FILE_BYTES).replace("\ufeff", "").removesuffix("\x1a")
    before, *records = re.split(r"\n[^\S\n]*>", "\n" + text)
    if not records or _without_comments(before).strip():
        raise InputError(f"{path}, line 1: this is no FASTA file, which begins with a header like >P12345.")
    line = before.count("\n") + 1
    for record in records:
        header, _, body = record.partition("\n")
        if not header.strip():
            raise InputError(f"{path}, line {line}: the header is empty. Write the protein's name after '>'.")
        yield line, header.strip(), _sequence(body, path, line)
        line += record.count("\n") + 1


def _without_comments(text: str) -> str:
    return re.sub(r"(?m)^[ \t]*[;#].*", "", text) if ";" in text or "#" in text else text


def _sequence(body: str, path: Path, header_line: int) -> str:
    body = _without_comments(body)
    if stray := re.search(r"[^A-Za-z*\s]", body):
        line = header_line + 1 + body.count("\n", 0, stray.start())
        fix = "Start the header on a line of its own." if stray[0] == ">" else "Remove it."
        raise InputError(f"{path}, line {line}: {stray[0]!r} is no amino acid. {fix}")
    # A stop inside a sequence keeps its place as an unknown residue, so positions stay right.
    sequence = "".join(body.split()).upper().rstrip("*").replace("*", "X")
    if not sequence:
        raise InputError(
            f"{path}, line {header_line}: this entry has no sequence. Add it or remove the entry."
        )
    return sequence

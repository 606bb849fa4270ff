"""Reading FASTA files."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.headers import accession_of, decoy_mark, names_contaminant, names_contaminant_file
from annika.runtime.files import read_text

MAX_FILE_BYTES = 2_000_000_000
MAX_DUPLICATE_WARNINGS = 5
MAX_NAMED = 5  # entries in one message


class _Entry(NamedTuple):
    line: int
    header: str
    sequence: str


@dataclass(frozen=True, slots=True)
class Protein:
    accession: str  # unique among the proteins that were read together
    header: str
    sequence: str
    heavy: bool = False
    contaminant: bool = False
    numbering: int = 0  # added to every reported position: the first residue is number 1 + numbering


def read_proteins(
    paths: Sequence[Path], heavy_label: str | None, notes: Notes, contaminants: Sequence[Path] = ()
) -> list[Protein]:
    """The target proteins of these files, each once. Headers that hold `heavy_label` mark 15N.

    A protein is a contaminant only if every entry of it is one, so the sample's own FASTA has the last word.
    """
    contaminants = [*_contaminant_files(paths, contaminants, notes), *contaminants]
    own = [path for path in paths if path not in contaminants]
    files = {path: list(_entries(path)) for path in (*own, *contaminants)}
    decoys = _decoys([entry for its_entries in files.values() for entry in its_entries], notes)
    entries: dict[tuple[str, bool], list[Protein]] = {}
    for path, its_entries in files.items():
        for line, header, sequence in _without(decoys, its_entries, path, notes):
            heavy = bool(heavy_label and heavy_label.lower() in header.lower())
            contaminant = path in contaminants or names_contaminant(header)
            protein = Protein(accession_of(header), header, sequence, heavy, contaminant)
            namesakes = entries.setdefault((protein.accession, heavy), [])
            same = next((at for at, other in enumerate(namesakes) if other.sequence == sequence), None)
            if same is not None:
                notes.count("repeated entries merged")
                if namesakes[same].contaminant and not contaminant:
                    namesakes[same] = protein
                continue
            if namesakes:
                _report_namesake(f"{path}, line {line}", protein.accession, notes)
            namesakes.append(protein)
    return _named_apart([protein for namesakes in entries.values() for protein in namesakes])


def _contaminant_files(paths: Sequence[Path], stated: Sequence[Path], notes: Notes) -> list[Path]:
    """The files that are named as lists of contaminants, provided that another file holds the sample."""
    others = [path for path in paths if path not in stated]
    named = [path for path in others if names_contaminant_file(path.name)]
    if len(named) == len(others):
        return []
    for path in named:
        notes.remark(
            f"Going by its name, {path.name} lists contaminants, so its proteins are flagged as such."
        )
    return named


def _decoys(entries: Sequence[_Entry], notes: Notes) -> set[_Entry]:
    """A name that a real protein may have marks a decoy only beside its target's name or residues."""
    marks = {entry: mark for entry in entries if (mark := decoy_mark(entry.header))}
    decoys = {entry for entry, mark in marks.items() if mark.is_sure}
    if len(decoys) == len(marks):
        return decoys
    targets = [entry for entry in entries if entry not in marks]
    names = {accession_of(entry.header) for entry in targets}
    decoys |= {entry for entry, mark in marks.items() if mark.target in names}
    doubtful = [entry for entry in marks if entry not in decoys]
    lengths = {len(entry.sequence) for entry in doubtful}
    by_residues = defaultdict(list)
    for entry in targets:
        if len(entry.sequence) in lengths:
            by_residues["".join(sorted(entry.sequence))].append(entry.sequence)
    for entry in doubtful:
        if (alike := by_residues["".join(sorted(entry.sequence))]) and entry.sequence not in alike:
            decoys.add(entry)
    if kept := [entry for entry in doubtful if entry not in decoys]:
        notes.remark(f"Named like decoys, but searched as targets, since no entry is theirs: {_named(kept)}.")
    return decoys


def _without(decoys: set[_Entry], entries: Sequence[_Entry], path: Path, notes: Notes) -> list[_Entry]:
    own = [entry for entry in entries if entry in decoys]
    if len(own) == len(entries):
        raise InputError(f"{path} holds decoys only. Give the FASTA file with the target proteins.")
    if own:
        notes.count("decoy entries set aside", len(own))
        notes.warn(
            f"{path.name} already holds {len(own):,} decoys: {_named(own)}. They were set aside: "
            "annika makes its own, so that each decoy is tied to its target."
        )
    return [entry for entry in entries if entry not in decoys]


def _named(entries: Sequence[_Entry]) -> str:
    names = ", ".join(entry.header.split()[0] for entry in entries[:MAX_NAMED])
    return names + (f" and {len(entries) - MAX_NAMED:,} more" if len(entries) > MAX_NAMED else "")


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


def _entries(path: Path) -> Iterator[_Entry]:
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
        yield _Entry(line, header.strip(), _sequence(body, path, line))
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

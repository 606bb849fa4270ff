"""Checks of a new search, each of which names the field of the form that is at fault."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from pydantic import BaseModel

from annika.app.confinement import confined_files, stated_files
from annika.app.folders import MAX_DEPTH, Folders
from annika.app.jobs import Search
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from annika.quantification.design import Design, read_design
from annika.results.spreadsheet import write_table
from annika.spectra.formats import file_names
from annika.structures.files import SUFFIXES as STRUCTURE_SUFFIXES
from annika.structures.reading import read_structure
from annika.workflow import Workflow
from annika.workflow.node import FASTA_SUFFIXES, SPECTRUM_SUFFIXES

TYPED_DESIGN_FILE = "input/design.csv"  # inside the result folder


class SearchForm(BaseModel):
    """The new-search page, however far it has been filled in."""

    search: Search
    typed_design: list[dict[str, str]] = []  # the grid's rows, which stand in place of a design file


class Findings(BaseModel):
    errors: dict[str, str] = {}  # by field
    notes: dict[str, list[str]] = {}  # what was understood of a field
    stated: dict[str, list[str]] = {}  # files that the workflow itself names, by the argument they stand for
    spectrum_files: list[str] = []  # as a design names them
    design: list[dict[str, str]] = []  # a loaded design's rows

    @contextmanager
    def blaming(self, field: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.setdefault(field, str(error))


def check_fields(folders: Folders, form: SearchForm) -> Findings:
    """Checks each field by itself. This is quick enough for every change to the form."""
    search, found = form.search, Findings()
    suffixes: tuple[str, ...] = SPECTRUM_SUFFIXES
    if search.workflow:
        with found.blaming("workflow"):
            for mark, entries in stated_files(search.definition(folders)):
                suffixes = mark.suffixes if mark.argument == "inputs" else suffixes
                if mark.argument and entries and not search.files()[mark.argument]:
                    found.stated.setdefault(mark.argument, []).extend(str(one.value) for one in entries)
            Workflow(search.definition(folders))  # checks the settings
    with found.blaming("inputs"):
        found.spectrum_files = [*file_names(confined_files(folders, "inputs", search.inputs, suffixes))]
    with found.blaming("fasta"):
        files = confined_files(folders, "fasta", search.fasta, FASTA_SUFFIXES)
        found.notes["fasta"] = _once_for_these_files(_describe_fasta, files)
    with found.blaming("structure"):
        for file in confined_files(folders, "structure", search.structure, STRUCTURE_SUFFIXES):
            _once_for_these_files(_check_structure, [file])
    with found.blaming("design"), _design_file(folders, form) as design_file:
        if design_file and found.spectrum_files:
            _show_design(read_design(design_file, found.spectrum_files), found)
            if form.typed_design:  # the user knows of no file
                found.notes["design"] = [
                    text for text in found.notes["design"] if design_file.name not in text
                ]
    with found.blaming("out"):
        check_out(folders, search.out)
    return found


def check_whole(folders: Folders, form: SearchForm) -> Findings:
    """Also does what `annika check` does, so that a search is refused before it waits in the queue."""
    search, found = form.search, check_fields(folders, form)
    if not search.workflow:
        found.errors["workflow"] = "Choose a workflow."
    if found.errors:
        return found
    with found.blaming("workflow"):
        search.confine(folders)
        definition, given = search.definition(folders), search.files()
        for mark, stated in stated_files(definition):
            if mark.required and mark.argument and not (stated or given[mark.argument]):
                found.errors[mark.argument] = "The workflow needs these files. Choose them."
        if not found.errors:
            _check_as_command(Workflow(definition), folders, form, found)
    return found


def _check_as_command(workflow: Workflow, folders: Folders, form: SearchForm, found: Findings) -> None:
    search = form.search
    with found.blaming("design"), _design_file(folders, form) as design:
        try:
            workflow.check(search.inputs, search.fasta, structure=search.structure, design=design)
        except InputError as error:
            if design and design.name in str(error):
                raise
            named = (field for field, paths in search.files().items() if any(p in str(error) for p in paths))
            found.errors[next(named, "workflow")] = str(error)


def check_out(folders: Folders, out: str) -> None:
    """A result folder must lie where the list of runs will find it."""
    if not out.strip():
        raise InputError("Give the results a name.")
    path = folders.writable_tree(out).resolve()
    parts = path.relative_to(folders.root).parts
    if not 0 < len(parts) <= MAX_DEPTH or any(part.startswith(".") for part in parts):
        raise InputError(f"Choose a name that starts with no dot, and is at most {MAX_DEPTH} folders deep.")
    if path.suffix.lower() == ".d" or path.is_file():
        raise InputError(f"{out} is the name of a file, or of an instrument's folder. Choose another.")


def write_design(rows: Sequence[dict[str, str]], path: Path) -> None:
    table = pl.DataFrame(
        [{key: text.strip() or None for key, text in row.items()} for row in rows], infer_schema_length=None
    )
    write_table(table.cast(pl.String), path)


@contextmanager
def _design_file(folders: Folders, form: SearchForm) -> Iterator[Path | None]:
    """The chosen design, or a passing copy of the typed one."""
    if not form.typed_design:
        yield next(iter(confined_files(folders, "design", form.search.design, ())), None)
        return
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "design.csv")
        write_design(form.typed_design, path)
        try:
            yield path
        except InputError as error:
            raise InputError(_in_grid_terms(str(error).replace(str(path), "The grid"))) from None


def _in_grid_terms(message: str) -> str:
    """The grid counts its rows without the header, and has no merged cells."""
    message = re.sub(
        r"^(The grid), line (\d+)", lambda found: f"{found[1]}, row {int(found[2]) - 1}", message
    )
    return message.partition(" If it was a merged cell")[0]


def _show_design(design: Design, found: Findings) -> None:
    found.design = design.table.rename({"spectrum_file": "file"}).cast(pl.String).fill_null("").to_dicts()
    found.notes["design"] = list(design.description)


def _once_for_these_files(read: Callable[[Sequence[Path]], list[str]], files: Sequence[Path]) -> list[str]:
    stamps = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    return _remembered(read, tuple(files), stamps) if files else []


@lru_cache(maxsize=64)
def _remembered(read: Callable[[Sequence[Path]], list[str]], files: tuple[Path, ...], _: object) -> list[str]:
    return read(files)


def _describe_fasta(files: Sequence[Path]) -> list[str]:
    notes = Notes()
    proteins = read_proteins(files, None, notes)
    contaminants = sum(protein.contaminant for protein in proteins)
    counted = f"{len(proteins):,} protein{'s' * (len(proteins) != 1)}"
    return [
        f"{counted}, of which {contaminants:,} are contaminants." if contaminants else f"{counted}.",
        *notes.warnings,
    ]


def _check_structure(files: Sequence[Path]) -> list[str]:
    for file in files:
        read_structure(file, file.name, Notes())
    return []

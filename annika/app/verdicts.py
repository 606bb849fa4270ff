"""A person's verdicts on a run's links. Each is saved at once, to a decisions file in the result folder."""

import threading
from functools import lru_cache
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import BaseModel

from annika.app.runs import Run
from annika.curation import DECISION_COLUMNS, read_decisions, write_decisions
from annika.workflow.planning.plan import WORKFLOW_FILE

# Not decisions.csv, which may be a file of the user's own.
VERDICTS_FILE = "workbench_decisions.csv"
_saving = threading.Lock()

_LinkKey = frozenset[tuple[str, str]]


class Verdict(BaseModel, frozen=True):
    """A row of a decisions file. With neither a decision nor a note, it takes a verdict back."""

    proteins_a: str
    protein_link_a: str
    proteins_b: str
    protein_link_b: str
    decision: Literal["reject", "keep", ""] = ""
    note: str = ""

    @property
    def link(self) -> _LinkKey:
        """The leading protein and position of both ends, in no order."""
        ends = (self.proteins_a, self.protein_link_a), (self.proteins_b, self.protein_link_b)
        return frozenset((proteins.split(";")[0], positions.split(";")[0]) for proteins, positions in ends)


def verdicts(run: Run) -> list[Verdict]:
    """The verdicts as they stand, and an empty one for each applied verdict that was taken back."""
    applied, saved = _applied(run), _read(run.file(VERDICTS_FILE), run.stamp(VERDICTS_FILE))
    # workflow.yaml dates from the start of the run. A file saved since began with all that the run applied.
    if (run.stamp(VERDICTS_FILE) or 0) > (run.stamp(WORKFLOW_FILE) or 0):
        applied = {link: old.model_copy(update={"decision": "", "note": ""}) for link, old in applied.items()}
    return list((applied | saved).values())


def unapplied(run: Run) -> int:
    """How many verdicts the run's tables and exports do not yet reflect."""
    applied = {link: (old.decision, old.note) for link, old in _applied(run).items()}
    return sum(applied.get(new.link, ("", "")) != (new.decision, new.note) for new in verdicts(run))


def save_verdicts(run: Run, *changes: Verdict) -> Path:
    """Writes all verdicts, with these changes, and returns the file."""
    with _saving, run.folders.replacing(run.path / VERDICTS_FILE) as draft:
        by_link = {verdict.link: verdict for verdict in (*verdicts(run), *changes)}
        rows = [verdict.model_dump() for verdict in by_link.values() if verdict.decision or verdict.note]
        table = pl.DataFrame(rows, schema=dict.fromkeys(DECISION_COLUMNS, pl.String))
        write_decisions(table.select(pl.all().replace("", None)), draft)
        read_decisions(draft)  # a row that a run would refuse must not spoil the file
    return run.path / VERDICTS_FILE


def _applied(run: Run) -> dict[_LinkKey, Verdict]:
    links = run.output("crosslinks.csv")
    return _applied_in(links, run.stamp(links.name)) if links else {}


@lru_cache(maxsize=8)
def _applied_in(links: Path, stamp: int | None) -> dict[_LinkKey, Verdict]:
    with links.open("rb") as file:
        has_verdicts = b"decision" in file.readline()  # tables of earlier releases lack the column
    return _read(links, stamp) if has_verdicts else {}


def _read(path: Path, stamp: int | None) -> dict[_LinkKey, Verdict]:
    if stamp is None:
        return {}
    rows = read_decisions(path).select(DECISION_COLUMNS).fill_null("").iter_rows(named=True)
    return {verdict.link: verdict for verdict in map(Verdict.model_validate, rows)}

"""How the results came about: the workflow's graph, and each node's parameters and notes."""

from collections import Counter
from typing import Any, NamedTuple

from annika.notes import Notes
from annika.spectra.formats import file_names
from annika.workflow.context import Context, Step
from annika.workflow.ports import SPECTRA
from annika.workflow.running.fingerprint import named_files


class Box(NamedTuple):
    """A node, as the page shows it."""

    id: str
    type: str
    column: int
    row: float  # from the middle of the drawing
    inputs: list[str]
    parameters: dict[str, str]
    counts: dict[str, int]
    remarks: list[str]
    sees_spectra: bool


def describe_workflow(context: Context) -> dict[str, Any]:
    """The workflow's part of the overview document."""
    # The page is handed on, and a path tells of the user's name and projects.
    names = {str(path): name for name, path in file_names(named_files(context.workflow)).items()}
    names |= {str(path): path.name for path in (context.workflow_file,) if path}
    longest_first = sorted(names, key=len, reverse=True)

    def public(text: str) -> str:
        for path in longest_first:
            text = text.replace(path, names[path])
        return text

    places, boxes = _places(context.workflow), {}
    for step in context.workflow:
        notes, node = context.earlier_notes.get(step.id, Notes()), step.node
        boxes[step.id] = Box(
            step.id,
            step.type,
            *places[step.id],
            inputs=[".".join(source) for port in step.inputs.values() for source in port],
            parameters={
                key: public(_text(value)) for key, value in node.config.model_dump(mode="json").items()
            },
            counts={public(name): count for name, count in notes.counts.items()},
            remarks=[public(remark) for remark in notes.remarks],
            sees_spectra=SPECTRA in (*node.inputs.values(), *node.outputs.values()),
        )
    noted = (text for notes in context.earlier_notes.values() for text in notes.warnings)
    warnings = map(public, (*context.workflow_warnings, *noted))
    return {
        "nodes": [box._asdict() for box in boxes.values()],
        "edges": [(source, step.id) for step in context.workflow for source in _sources(step)],
        "warnings": list(dict.fromkeys(warnings)),
        **{
            kind: [public(str(path)) for path in context.upstream_paths(kind)] for kind in ("inputs", "fasta")
        },
    }


def _sources(step: Step) -> list[str]:
    """The edges that are drawn. Those that connect themselves would hide the flow, and are only listed."""
    drawn = (sources for name, sources in step.inputs.items() if not step.node.inputs[name].automatic)
    return list(dict.fromkeys(source for sources in drawn for source, _ in sources))


def _places(steps: list[Step]) -> dict[str, tuple[int, float]]:
    """Each node stands right of all that feed it. One that nothing feeds waits beside its first reader."""
    columns: dict[str, int] = {}
    for step in steps:
        columns[step.id] = max((columns[source] + 1 for source in _sources(step)), default=0)
    for step in steps:
        if not _sources(step):
            readers = (columns[other.id] for other in steps if step.id in _sources(other))
            columns[step.id] = min(readers, default=1) - 1
    heights, filled, places = Counter(columns.values()), Counter[int](), {}
    for name, column in columns.items():
        places[name] = (column, filled[column] - (heights[column] - 1) / 2)
        filled[column] += 1
    return places


def _text(value: Any, nested: bool = False) -> str:
    """A parameter's value, much as a workflow file spells it."""
    if isinstance(value, dict):
        items, brackets = [f"{key}: {_text(item, True)}" for key, item in value.items()], "{}"
    elif isinstance(value, list):
        items, brackets = [_text(item, True) for item in value], "[]"
    else:
        return str(value).lower() if value is None or isinstance(value, bool) else str(value)
    return ", ".join(items).join(brackets) if nested or not items else ", ".join(items)

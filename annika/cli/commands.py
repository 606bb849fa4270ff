"""The commands and their arguments."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from annika.cli.options import (
    Decisions,
    Design,
    Fasta,
    Inputs,
    Out,
    Settings,
    Structure,
    Threads,
    WorkflowName,
    new_app,
)
from annika.errors import InputError
from annika.version import __version__

if TYPE_CHECKING:
    from annika.workflow import Workflow

app = new_app()


def _print_version(asked: bool) -> None:
    if asked:
        print(f"annika {__version__}")
        raise typer.Exit


@app.callback()
def annika(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A search engine for cross-linking mass spectrometry. Try `annika app` or `annika demo`."""


@app.command("app")
def workbench(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where workflows and results are kept.")
    ] = Path(),
    data: Annotated[
        list[Path] | None,
        typer.Option("--data", metavar="DIR", help="A further folder, which is only read. May be repeated."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="[default: 8750, or any that is free]")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the workbench: compose, run and explore in a browser."""
    from annika.app.server import serve

    serve(folder, data or [], port, opens_browser=not no_browser)


@app.command()
def demo(out: Out = Path("annika-demo")) -> None:
    """Search a small simulated run and check the answers."""
    from annika.cli.simulation import run_demo

    run_demo(out)


@app.command()
def inspect(
    inputs: Inputs = None,
    fasta: Fasta = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")] = False,
) -> None:
    """Say what spectrum files hold, and which command searches them."""
    from annika.cli import inspection

    inspection.inspect(inputs or [], fasta or [], as_json)


@app.command()
def run(
    workflow: WorkflowName,
    inputs: Inputs = None,
    fasta: Fasta = None,
    structure: Structure = None,
    design: Design = None,
    decisions: Decisions = None,
    out: Out = Path("results"),
    settings: Settings = None,
    threads: Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on the batches on this Dask cluster.")
    ] = None,
) -> None:
    """Run a workflow, or carry on with an interrupted run."""
    if threads:  # polars reads this when it is imported
        os.environ["POLARS_MAX_THREADS"] = str(min(threads, os.cpu_count() or 1))
    from annika.cli.display import showing_progress
    from annika.cli.summary import print_summary

    with showing_progress() as progress:
        result = _load(workflow, settings).run(
            inputs,
            fasta,
            out,
            threads,
            scheduler,
            structure=structure,
            design=design,
            decisions=decisions,
            progress=progress,
        )
    print_summary(result)


@app.command()
def check(
    workflow: WorkflowName,
    inputs: Inputs = None,
    fasta: Fasta = None,
    structure: Structure = None,
    design: Design = None,
    decisions: Decisions = None,
    settings: Settings = None,
) -> None:
    """Check a workflow and draw its graph. Nothing is run."""
    print(
        _load(workflow, settings).check(
            inputs, fasta, structure=structure, design=design, decisions=decisions
        )
    )
    print("\nThe workflow is valid.")


@app.command()
def compare(
    results: Annotated[
        list[str], typer.Argument(metavar="RESULT...", help="Result folders, or other engines' tables.")
    ],
    fasta: Fasta = None,
    structure: Structure = None,
    out: Out = Path("comparison"),
) -> None:
    """Compare the links of several searches, also by other engines."""
    from annika.cli.comparison import run_comparison

    run_comparison(results, fasta or [], structure or [], out)


@app.command()
def init(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="A shipped workflow.")] = None,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="The copy. [default: NAME.yaml]")
    ] = None,
) -> None:
    """Copy a shipped workflow to edit, or list them."""
    from annika.cli.display import print_table
    from annika.workflow.planning.definition import description
    from annika.workflow.planning.registry import shipped_workflows, workflow_advice
    from annika.workflow.running.folder import make_folder, plain_faults

    shipped = shipped_workflows()
    if name is None:
        print_table([(known, description(path)) for known, path in shipped.items()])
        return
    source = shipped.get(name.lower())
    if source is None:
        raise InputError(f"'{name}' is no shipped workflow. {workflow_advice(name)}")
    file = file or Path(source.name)
    with plain_faults(file):
        if file.is_dir():
            file /= source.name
        if os.path.lexists(file):
            raise InputError(f"{file} exists already. Give another name for the copy.")
        make_folder(file.parent)
        file.write_bytes(source.read_bytes())
    print(f"Wrote {file}. Edit it, and give its path to `annika run`.")


@app.command()
def nodes(name: Annotated[str | None, typer.Argument(metavar="TYPE", help="A node type.")] = None) -> None:
    """List the node types, or one's ports and parameters."""
    from annika.cli.display import print_table
    from annika.cli.reference import summary, terminal_page
    from annika.workflow.planning.registry import NodeTypes

    if name is None:
        print_table([(known, summary(node)) for known, node in NodeTypes().usable().items()])
    else:
        print(terminal_page(name.lower(), NodeTypes().load(name)))


@app.command()
def linkers() -> None:
    """List the linker presets."""
    from annika.chemistry.linkers import presets

    for linker in presets().values():
        print(linker.describe())


@app.command()
def schema() -> None:
    """Print the JSON Schema of a workflow file, for editors."""
    from annika.workflow.planning.registry import NodeTypes
    from annika.workflow.planning.schema import workflow_schema

    print(json.dumps(workflow_schema(NodeTypes().usable()), indent=2))


# Its flags are made from the simulator's settings, which no other command should wait for.
@app.command(
    add_help_option=False, context_settings={"allow_extra_args": True, "ignore_unknown_options": True}
)
def simulate(context: typer.Context) -> None:
    """Write simulated spectra, a FASTA and the known answers."""
    from annika.cli.simulation import simulate_app

    simulate_app(simulate.__doc__ or "")(context.args, prog_name="annika simulate", windows_expand_args=False)


def _load(workflow: str, settings: list[str] | None) -> "Workflow":
    from annika.workflow import Workflow
    from annika.workflow.planning.document import parse

    overrides: dict[str, object] = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not (key and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set linker=DSBU.")
        overrides.pop(key, None)  # the later one wins, also over nested keys set in between
        overrides[key] = parse(value, f"--set {key}", Path.cwd(), numbered=False).plain()
    return Workflow.load(workflow, overrides)

"""The commands and their arguments."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from annika import __version__
from annika.errors import InputError

if TYPE_CHECKING:
    from annika.workflow import Workflow

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

WorkflowName = Annotated[
    str, typer.Argument(metavar="WORKFLOW", help="A YAML file, or a name that `annika init` lists.")
]
Inputs = Annotated[
    list[str] | None, typer.Argument(metavar="INPUT...", help="Files, folders or wildcards to read.")
]
Fasta = Annotated[
    list[str] | None, typer.Option("--fasta", metavar="FILE", help="The proteins. May be repeated.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a common parameter (linker=DSBU) or one node's (validator.high_fdr=0.02). May be repeated.",
    ),
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", min=1, help="Cores to use. [default: all]")
]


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
    """A search engine for cross-linking mass spectrometry. Try `annika demo`."""


@app.command()
def run(
    workflow: WorkflowName,
    inputs: Inputs = None,
    fasta: Fasta = None,
    out: Out = Path("results"),
    settings: Settings = None,
    threads: Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on the batches on this Dask cluster.")
    ] = None,
) -> None:
    """Run a workflow. After an interruption, the same command carries on."""
    if threads:  # polars reads this when it is imported
        os.environ["POLARS_MAX_THREADS"] = str(min(threads, os.cpu_count() or 1))
    from annika.cli.display import print_summary, showing_progress

    with showing_progress() as progress:
        result = _load(workflow, settings).run(inputs, fasta, out, threads, scheduler, progress=progress)
    print_summary(result)


@app.command()
def check(
    workflow: WorkflowName, inputs: Inputs = None, fasta: Fasta = None, settings: Settings = None
) -> None:
    """Check a workflow and draw its graph. Nothing is run."""
    print(_load(workflow, settings).check(inputs, fasta))
    print("\nThe workflow is valid.")


def _load(workflow: str, settings: list[str] | None) -> "Workflow":
    from annika.workflow import Workflow
    from annika.workflow.document import parse

    overrides: dict[str, object] = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not (key and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set linker=DSBU.")
        overrides.pop(key, None)  # the later one wins, also over nested keys set in between
        overrides[key] = parse(value, f"--set {key}", Path.cwd(), numbered=False).plain()
    return Workflow.load(workflow, overrides)

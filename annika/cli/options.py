"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

WorkflowName = Annotated[
    str, typer.Argument(metavar="WORKFLOW", help="A YAML file, or a name that `annika init` lists.")
]
Inputs = Annotated[
    list[str] | None, typer.Argument(metavar="INPUT...", help="Files, folders or wildcards to read.")
]
Fasta = Annotated[
    list[str] | None, typer.Option("--fasta", metavar="FILE", help="The proteins. May be repeated.")
]
Structure = Annotated[
    list[str] | None,
    typer.Option("--structure", metavar="FILE", help="A PDB or mmCIF file to measure on. May be repeated."),
]
Design = Annotated[
    str | None,
    typer.Option("--design", metavar="FILE", help="A table of files, samples and conditions to quantify."),
]
Decisions = Annotated[
    str | None,
    typer.Option(
        "--decisions", metavar="FILE", help="A table of links to reject or keep, as the report saves."
    ),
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


def new_app() -> typer.Typer:
    return typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # plain help needs no rich, and so comes sooner
        context_settings={"help_option_names": ["-h", "--help"]},
    )

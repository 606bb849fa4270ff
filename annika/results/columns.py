"""What the columns of the result tables mean. `python -m annika.results.columns` prints docs/columns.md."""

import re
from functools import cache
from pathlib import Path

from ruamel.yaml import YAML

_INTRODUCTION = """# The columns

Those of links, protein pairs, protein groups, loop-links and changes, and the main ones of the CSMs.
[outputs.md](outputs.md) has the files and the other columns. A name that ends in `_a` has a twin in `_b`,
and stands without either in a table of single peptides or proteins. This page is made from
`annika/results/columns.yaml`.
"""


@cache
def _sections() -> dict[str, dict[str, str]]:
    sections: dict[str, dict[str, str]] = YAML(typ="safe").load(Path(__file__).with_suffix(".yaml"))
    return sections


def meaning(column: str) -> str | None:
    """A sentence in plain text, or None for a column that another program added."""
    names = (column, re.sub("(_b)?$", "_a", column, count=1))
    texts = (section[name] for name in names for section in _sections().values() if name in section)
    return next((text.replace("`", "") + "." for text in texts), None)


def manual_page() -> str:
    tables = (
        f"\n## {title}\n\n| Column | Meaning |\n|---|---|\n"
        + "".join(f"| `{name}` | {text} |\n" for name, text in section.items())
        for title, section in _sections().items()
    )
    return _INTRODUCTION + "".join(tables)


if __name__ == "__main__":
    print(manual_page(), end="")

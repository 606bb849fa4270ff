"""report.html: the views, their styles and their documents, in one file that may load nothing else."""

import re
from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from posixpath import dirname, join, normpath

from jinja2 import Environment, StrictUndefined

from annika.report import ASSETS
from annika.report.embedding import embedded_documents
from annika.report.store import open_store

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)


def write_page(store_file: Path, path: Path) -> None:
    with open_store(store_file) as store:
        documents = embedded_documents(store)
    scripts, licence = [joined_modules("embedded.js")], ""
    if documents["structures"]:
        scripts.insert(0, _asset("vendor/3Dmol-min.js"))
        licence = _asset("vendor/3Dmol-min.js.LICENSE.txt")
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = templates.from_string(_asset("report.html")).render(
        documents=documents,
        scripts=scripts,
        styles=_asset("report.css"),
        policy=_security_policy(scripts),
        licence=licence,
    )
    path.write_bytes(page.encode(errors="replace"))


def joined_modules(entry: str) -> str:
    """One script of an ES module and all that it imports, since a page on disk cannot import files.

    Each module becomes a function of its own. They use named imports and exported declarations only.
    """
    joined: dict[str, str] = {}

    def add(name: str) -> str:
        if name not in joined:
            text = _IMPORT.sub(
                lambda found: (
                    f'const {found[1]} = modules["{add(normpath(join(dirname(name), found[2])))}"];'
                ),
                _asset(name),
            )
            exported = ", ".join(found[2] for found in _EXPORT.finditer(text))
            body = _EXPORT.sub(r"\1", text)
            joined[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();'
        return name

    add(entry)
    return "\n".join(['"use strict";', "const modules = {};", *joined.values()])


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _security_policy(scripts: list[str]) -> str:
    """No network, and no script but these."""
    hashes = " ".join(f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'" for text in scripts)
    return (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )

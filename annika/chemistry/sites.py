"""Where on a peptide a modification or a linker's end can sit."""

import re

from annika.chemistry.masses import RESIDUE_LETTERS

N_TERM = "N-term"
C_TERM = "C-term"
PROTEIN_N_TERM = "Protein N-term"
PROTEIN_C_TERM = "Protein C-term"
ANY_RESIDUE = "any"


def parse_sites(text: str, named: tuple[str, ...]) -> tuple[str, ...]:
    """Sites from a text such as `K, Protein N-term` or `STY`: residue letters, and those of `named`."""
    by_key = {_key(name): name for name in named}
    sites: list[str] = []
    for part in re.split("[,;]", text):
        key = _key(part).replace("TERMINUS", "TERM")
        if key in by_key:
            sites.append(by_key[key])
        # A misspelt terminus can be all residue letters too.
        elif key and set(key) <= set(RESIDUE_LETTERS) and "-" not in part and "TERM" not in key:
            sites.extend(key)
        else:
            raise ValueError(f"'{part.strip()}' is no site: use residue letters or {', '.join(named)}")
    return tuple(dict.fromkeys(sites))


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).upper()

"""Cross-linking reagents."""

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from itertools import combinations
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from ruamel.yaml import YAML

from annika.chemistry.masses import WATER, Substance, mass_of, parse_substance
from annika.chemistry.sites import ANY_RESIDUE, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM, parse_sites
from annika.errors import suggestion

MAX_STUBS, MAX_LINKERS = 8, 8
# Masses that users type with two or three decimals still count as the same.
SAME_MASS = 0.01


def _sites(value: object) -> tuple[str, ...]:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return parse_sites(text, (PROTEIN_N_TERM, PROTEIN_C_TERM, N_TERM, ANY_RESIDUE))


Sites = Annotated[tuple[str, ...], BeforeValidator(_sites, json_schema_input_type=str | list[str])]
IonMz = Annotated[float, Field(gt=0, lt=10_000)]


class Linker(BaseModel):
    """A linker. Each mass is a formula or a number of daltons."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = Field(min_length=1, max_length=60, description="The name in the result tables.")
    bridge: Substance = Field(description="What the linker adds to the two peptides.")
    sites: Sites = Field(
        description="Residue letters, `Protein N-term`, `Protein C-term`, `N-term` or `any`."
    )
    second_sites: Sites | None = Field(None, description="The other end's sites, if they differ.")
    stubs: dict[str, Substance] = Field(
        {}, max_length=MAX_STUBS, description="What can stay on a peptide when the linker cleaves, by name."
    )
    stub_pairs: tuple[tuple[str, str], ...] = Field(
        (), description="Stubs that form together. Each pair weighs the bridge, or the bridge less water."
    )
    mono_links: dict[str, Substance] = Field(
        {}, max_length=8, description="What a linker with one free end adds to a peptide, by name."
    )
    diagnostic_ions: tuple[IonMz, ...] = Field((), description="m/z of ions that betray the linker.")
    xlmod: str | None = Field(None, pattern=r"^\d{5}$", description="The XLMOD number, for mzIdentML.")

    @model_validator(mode="after")
    def _stubs_add_up(self) -> Self:
        paired = {name for pair in self.stub_pairs for name in pair}
        if unknown := sorted(paired - self.stubs.keys()):
            raise ValueError(f"stub_pairs names '{unknown[0]}', which is not among the stubs")
        if single := sorted(self.stubs.keys() - paired):
            raise ValueError(f"stub '{single[0]}' has no partner: add it to stub_pairs")
        for first, second in self.stub_pairs:
            total = mass_of(self.stubs[first]) + mass_of(self.stubs[second])
            if min(abs(total + loss - self.mass()) for loss in (0, WATER)) > SAME_MASS:
                raise ValueError(
                    f"stubs {first} and {second} add up to {total:.4f} Da, but the bridge weighs "
                    f"{self.mass():.4f}: a pair must weigh the bridge, or the bridge less water"
                )
        return self

    def mass(self, monoisotopic: bool = True) -> float:
        return mass_of(self.bridge, monoisotopic)

    def stub_masses(self, monoisotopic: bool = True) -> dict[str, float]:
        """Lightest first."""
        masses = {name: mass_of(stub, monoisotopic) for name, stub in self.stubs.items()}
        return dict(sorted(masses.items(), key=lambda item: item[1]))

    def mono_link_masses(self, monoisotopic: bool = True) -> dict[str, float]:
        return {name: mass_of(mono_link, monoisotopic) for name, mono_link in self.mono_links.items()}

    @property
    def doublet_distances(self) -> list[float]:
        """From the lightest stub to each other one."""
        masses = list(self.stub_masses().values())
        return [mass - masses[0] for mass in masses[1:]]

    @property
    def ends(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return self.sites, self.sites if self.second_sites is None else self.second_sites

    def resolved(self, n_terminal_links: bool = True, extra_doublet_distances: Iterable[float] = ()) -> Self:
        """The linker as it is searched: each new distance becomes a stub, named like `A+17.03`."""
        stubs = dict(self.stubs)
        for distance in extra_doublet_distances if stubs else ():
            name, lightest = next(iter(self.stub_masses().items()))
            if all(abs(mass_of(stub) - lightest - distance) > SAME_MASS for stub in stubs.values()):
                stubs[f"{name}+{distance:.2f}"] = lightest + distance
        first, second = (
            tuple(site for site in end if n_terminal_links or site not in (N_TERM, PROTEIN_N_TERM))
            for end in self.ends
        )
        return self.model_copy(update={"stubs": stubs, "sites": first, "second_sites": second})

    def describe(self) -> str:
        first, second = (", ".join(end) for end in self.ends)
        text = f"{self.name}: bridge {self.mass():.6f} Da, links {first}"
        text += f" to {second}" if second != first else ""
        if not self.stubs:
            return f"{text}; not cleavable"
        pairs = ", ".join("/".join(pair) for pair in self.stub_pairs)
        distances = ", ".join(f"{distance:.6f}" for distance in self.doublet_distances)
        return f"{text}; stub pairs {pairs}; doublet distances {distances} Da"


@cache
def _presets_by_alias() -> dict[str, Linker]:
    linkers = {}
    for entry in YAML(typ="safe").load(files(__package__).joinpath("linkers.yaml").read_bytes()):
        aliases = entry.pop("aliases", {})
        linker = linkers[_key(entry["name"])] = Linker(**entry)
        for alias, xlmod in aliases.items():
            linkers[_key(alias)] = linker.model_copy(update={"xlmod": xlmod or linker.xlmod})
    return linkers


def _key(name: str) -> str:
    """The light form of an isotope-coded pair goes by its plain name."""
    return re.sub(r"[-_\s]", "", name).lower().removesuffix("d0").removesuffix("h12")


def presets() -> dict[str, Linker]:
    return {linker.name: linker for key, linker in _presets_by_alias().items() if key == _key(linker.name)}


def preset(name: str) -> Linker:
    """The preset of this name, in any letter case. Raises ValueError if there is none."""
    linker = _presets_by_alias().get(_key(name))
    if linker is None:
        raise ValueError(f"'{name}' is no linker preset. {suggestion(name, presets())}")
    return linker


def _expand_preset(value: Any) -> Any:
    if isinstance(value, str):
        return preset(value)
    if isinstance(value, dict) and "preset" in value:
        changes = dict(value)
        linker = preset(str(changes.pop("preset")))
        return linker.model_dump() | _with_bridge(linker, changes.get("bridge")) | changes
    return value


def _with_bridge(linker: Linker, bridge: object) -> dict[str, Any]:
    """What else changes with a preset's bridge: it is then another reagent."""
    try:
        shift = mass_of(parse_substance(str(bridge))) - linker.mass()
    except ValueError:  # there is none, or its own field reports it
        return {}
    if abs(shift) <= SAME_MASS:
        return {}
    mono_links = {name: round(mass + shift, 6) for name, mass in linker.mono_link_masses().items()}
    return {"name": f"{linker.name}{shift:+.2f}", "xlmod": None, "mono_links": mono_links}


class _ChangedPreset(BaseModel):
    """A preset, with any of a linker's keys changed."""

    preset: str


# What a workflow may write for a linker: a preset's name, a definition, or a preset with changes.
LinkerChoice = Annotated[
    Linker, BeforeValidator(_expand_preset, json_schema_input_type=str | Linker | _ChangedPreset)
]


def _distinct(linkers: list[Linker]) -> list[Linker]:
    for one, other in combinations(linkers, 2):
        if one.name == other.name:
            raise ValueError(f"two linkers are named {one.name}: give each its own name")
        if abs(one.mass() - other.mass()) <= SAME_MASS and (one.ends, one.stubs) == (other.ends, other.stubs):
            raise ValueError(f"no spectrum can tell {one.name} from {other.name}: keep one of them")
    return linkers


# The same, or a list of those.
LinkerChoices = Annotated[
    Annotated[LinkerChoice, Tag("one")]
    | Annotated[
        list[LinkerChoice],
        Field(min_length=1, max_length=MAX_LINKERS),
        AfterValidator(_distinct),
        Tag("several"),
    ],
    Discriminator(lambda value: "several" if isinstance(value, list | tuple) else "one"),
]

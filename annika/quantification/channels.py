"""What tells the samples of one file apart: nothing, isotopes in the molecule, or reporter ions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import fsum
from typing import Literal, NamedTuple

import polars as pl

from annika.chemistry.linkers import SAME_MASS, Linker
from annika.chemistry.modifications import Modification, label_mass
from annika.chemistry.proforma import ModifiedPeptide
from annika.errors import InputError, suggestion
from annika.quantification.design import Design
from annika.quantification.reporters import REPORTERS

LIGHT, NITROGEN_15 = "light", "15N"
# The six channels of TMT6, and the last of TMT10 and TMTpro, are often named without their letter.
_SHORT_NAMES = {"127": "127N", "128": "128C", "129": "129N", "130": "130C", "131": "131N", "134": "134N"}


class Uncoded(NamedTuple):
    """A molecule without what makes it a channel's."""

    peptides: list[ModifiedPeptide]
    channel: str | None  # that it was found in; None if it fits none of the design's
    shifts: list[float]  # what each channel adds to its mass


@dataclass(frozen=True)
class Channels:
    kind: Literal["none", "linker", "label", "reporter"] = "none"
    names: tuple[str, ...] = ()
    linkers: Mapping[str, Linker] = field(default_factory=dict)
    labels: Mapping[str, Sequence[Modification]] = field(default_factory=dict)

    @property
    def are_coded(self) -> bool:
        """Whether they differ in mass, and so show as pairs in MS1."""
        return self.kind in ("linker", "label")

    @property
    def share_files(self) -> bool:
        """Whether samples are mixed before they are run, and so are compared within each file."""
        return len(self.names) > 1

    def uncoded(
        self,
        peptides: Sequence[ModifiedPeptide],
        labels: Sequence[str | None],
        linker: str | None,
        bridges: int,
    ) -> Uncoded:
        """`labels` has each peptide's. `bridges` counts the linkers that `peptides` do not spell."""
        if self.kind == "linker":
            return self._without_linker_code(peptides, linker, bridges)
        found = {label or LIGHT for label in labels}
        plain = [self._unlabelled(peptide, label) for peptide, label in zip(peptides, labels, strict=True)]
        shifts = [fsum(self._label_mass(peptide, name) for peptide in plain) for name in self.names]
        return Uncoded(plain, found.pop() if len(found) == 1 and found <= {*self.names} else None, shifts)

    def _without_linker_code(
        self, peptides: Sequence[ModifiedPeptide], name: str | None, count: int
    ) -> Uncoded:
        if name not in self.names:
            return Uncoded(list(peptides), None, [0.0] * len(self.names))
        mono_links, plain = self.linkers[name].mono_link_masses(), []
        for peptide in peptides:
            spelled = []
            for position, label in peptide.modifications:
                ends = [end for end, mass in mono_links.items() if abs(label_mass(label) - mass) < SAME_MASS]
                spelled.append((position, f"mono-link {ends[0]}" if ends else label))
                count += bool(ends)
            plain.append(replace(peptide, modifications=tuple(spelled)))
        first = self.linkers[self.names[0]].mass()
        return Uncoded(plain, name, [count * (self.linkers[each].mass() - first) for each in self.names])

    def _unlabelled(self, peptide: ModifiedPeptide, label: str | None) -> ModifiedPeptide:
        kept = list(peptide.modifications)
        for position, modification in self._carried(peptide, label or LIGHT):
            kept.remove((position, modification.label))
        return ModifiedPeptide(peptide.sequence, tuple(kept))

    def _label_mass(self, peptide: ModifiedPeptide, label: str) -> float:
        if label == NITROGEN_15:
            return replace(peptide, heavy=True).mass - peptide.mass
        return sum(modification.mass() for _, modification in self._carried(peptide, label))

    def _carried(self, peptide: ModifiedPeptide, label: str) -> list[tuple[int, Modification]]:
        residues = list(enumerate(peptide.sequence, 1))
        return [
            (at, each) for each in self.labels.get(label, ()) for at, site in residues if site in each.sites
        ]


def resolve_channels(
    design: Design, linkers: Sequence[Linker], labels: Mapping[str, Sequence[Modification]]
) -> tuple[Design, Channels]:
    """The design with its channels spelled as the search does, and what they are."""
    if design.rows["channel"].is_null().all():
        return design, Channels()
    known: dict[Literal["linker", "label", "reporter"], list[str]] = {
        "label": [LIGHT, *labels] if labels else [],
        "linker": [linker.name for linker in linkers] if len(linkers) > 1 else [],
        "reporter": list(REPORTERS),
    }
    typed = design.rows["channel"].to_list()
    spelled = {kind: [channel_named(text, names) for text in typed] for kind, names in known.items()}
    kind = min(spelled, key=lambda kind: spelled[kind].count(None))
    if None in (names := spelled[kind]):
        row = names.index(None)
        raise InputError(
            f"{design.path}, {design.rows['place'][row]}: the channel '{typed[row]}' is not one that was "
            f"searched for. {suggestion(typed[row], known[kind]) + ' ' if any(names) else ''}The channels "
            "must all be reporters such as 127N, or all `light` and names of database.labels, or all names "
            "of the linkers, as in --set 'linker=[DSS, DSS-d12]'."
        )
    design = replace(design, rows=design.rows.with_columns(channel=pl.Series(names)))
    design.refuse(
        ~pl.struct("spectrum_file", "channel").is_first_distinct(),
        "the channel {channel} of {spectrum_file} is listed twice. Remove one row.",
    )
    used = tuple(name for name in known[kind] if name in names)
    if kind == "linker" and len({linker.ends for linker in linkers if linker.name in used}) > 1:
        raise InputError(f"{design.path}: the linkers {' and '.join(used)} are no pair: their sites differ.")
    return design, Channels(kind, used, {linker.name: linker for linker in linkers}, labels)


def channel_named(typed: str, names: Sequence[str]) -> str | None:
    """The name that is meant by `tmt127n`, `SILAC heavy` or the like."""
    short = re.sub(r"(?i)^(tmt(pro)?(\d\d?(plex)?(?=[ _-]))?|silac)[ _-]*", "", typed)
    short = re.sub(r"(?i)^126c$", "126", re.sub(r"^(\d{3})[ _-]", r"\1", short))
    by_key = {name.casefold(): name for name in names}
    spellings = (typed, short, _SHORT_NAMES.get(short, short))
    return next((by_key[text.casefold()] for text in spellings if text.casefold() in by_key), None)

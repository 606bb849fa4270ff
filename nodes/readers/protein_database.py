"""The `protein_database` node."""

from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.masses import OPEN_LETTERS, mass_of, parse_substance
from annika.chemistry.modifications import TERMINI, Modification
from annika.errors import InputError
from annika.proteins.alphabet import MAX_LABELS, MAX_VARIABLE_SITES, NITROGEN_15
from annika.proteins.building import Digestion
from annika.proteins.checks import check_digest_size, undefined_letter
from annika.proteins.database import MAX_SEMI_RESIDUES, Database
from annika.proteins.digest import Limits
from annika.proteins.sequences import Proteins
from annika.workflow.context import Context
from annika.workflow.node import FASTA_SUFFIXES, Files, Node, NodeConfig
from annika.workflow.ports import DATABASE, PROTEINS

_ONE_OR_MORE = BeforeValidator(
    lambda value: [] if value is None else [value] if isinstance(value, str) else value,
    json_schema_input_type=str | list[str],
)
# YAML reads an accession such as 792 as a number.
_Text = Annotated[str, Field(coerce_numbers_to_str=True)]
MAX_NUMBERING = 1_000_000
DEFINABLE_LETTERS = sorted(OPEN_LETTERS + "OU")
MIN_RESIDUE_MASS, MAX_RESIDUE_MASS = 57, 2000  # Da; glycine is the lightest


class ProteinDatabase(Node):
    """Reads FASTA files, adds decoys and digests the proteins."""

    class Config(NodeConfig):
        paths: Annotated[list[Path], Files("fasta", FASTA_SUFFIXES)] = Field(
            [], description="FASTA files, plain or gzipped. `--fasta` fills this."
        )
        contaminants: Annotated[list[Path], Files(None, FASTA_SUFFIXES, required=False)] = Field(
            [], description="Further FASTA files, whose proteins are searched and flagged as contaminants."
        )
        numbering: dict[_Text, Annotated[int, Field(ge=-MAX_NUMBERING, le=MAX_NUMBERING)]] = Field(
            {},
            description="What to add to a protein's positions, by accession, everywhere but in restraint "
            "files. `{MyConstruct: 4}` reports its first residue as number 5.",
        )
        enzyme: Annotated[list[Enzyme], _ONE_OR_MORE] = Field(
            [Enzyme("trypsin")],
            min_length=1,
            description="A name, a regular expression whose match ends at the cut, or a list of them.",
        )
        specificity: Literal["full", "semi", "none"] = Field(
            "full",
            description="`semi`: one end of a peptide need not fit the enzyme. "
            "`none`: cut anywhere, whatever `enzyme` and `missed_cleavages` say; for small databases.",
        )
        missed_cleavages: int = Field(3, ge=0, le=100, description="Most uncut sites, a linked one included.")
        min_length: int = Field(5, ge=2, le=100, description="Fewest residues in a peptide.")
        max_length: int = Field(40, ge=2, le=100, description="Most residues in a peptide.")
        residues: dict[str, _Text] = Field(
            {},
            description="Residue formulas of your own for B, O, U, X or Z, as in `{X: C16H13NO2}`: the amino "
            "acid less water. Linkers and modifications may name these letters as sites.",
        )
        fixed_modifications: Annotated[list[Modification], _ONE_OR_MORE] = Field(
            [Modification.parse("Carbamidomethyl (C)")],
            description="On every such site. A name, formula or mass, then the sites in brackets.",
        )
        variable_modifications: Annotated[list[Modification], _ONE_OR_MORE] = Field(
            [Modification.parse("Oxidation (M)")],
            description="Tried with and without, as in `+14.016 (DE)` or `Acetyl (Protein N-term)`.",
        )
        max_variable_modifications: int = Field(2, ge=0, le=10, description="Most of them on one peptide.")
        labels: dict[str, Annotated[list[Modification], _ONE_OR_MORE]] = Field(
            {},
            max_length=MAX_LABELS,
            description="Metabolic labels by name, of which a peptide has all or none: "
            "`{heavy: [+8.014199 (K), +10.008269 (R)]}`. Unlabelled peptides are searched too.",
        )
        decoys: bool = Field(True, description="Add a decoy of each protein. There is no FDR without them.")
        monoisotopic: bool = Field(True, description="False searches with average masses.")
        heavy_label: str | None = Field(
            None, min_length=1, description="Proteins whose header holds this text, in any case, are 15N."
        )
        max_memory_gb: float | None = Field(
            None,
            gt=0,
            description="A database that needs more is kept on disk and searched in parts, with the same "
            "result. Default: two thirds of the free memory.",
        )

        @field_validator("residues")
        @classmethod
        def _are_residues(cls, residues: dict[str, str]) -> dict[str, str]:
            for letter, formula in residues.items():
                if letter.upper() not in DEFINABLE_LETTERS:
                    raise ValueError(
                        f"'{letter}' cannot be defined: use one of {', '.join(DEFINABLE_LETTERS)}"
                    )
                if not isinstance(parse_substance(formula), str):
                    raise ValueError(f"give {letter} as a formula such as C16H13NO2, and not as a mass")
                if not MIN_RESIDUE_MASS <= mass_of(formula) <= MAX_RESIDUE_MASS:
                    raise ValueError(
                        f"{formula} weighs {mass_of(formula):,.1f} Da, and a residue must weigh "
                        f"{MIN_RESIDUE_MASS} to {MAX_RESIDUE_MASS:,}: give the whole amino acid less water"
                    )
            return {letter.upper(): formula for letter, formula in residues.items()}

        @model_validator(mode="after")
        def _sites_are_defined(self) -> Self:
            for each in chain(self.fixed_modifications, self.variable_modifications, *self.labels.values()):
                if letter := undefined_letter(each.sites, self.residues):
                    raise ValueError(f"{each} sits on {letter}, which has no formula: define it in residues")
            return self

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            if self.min_length > self.max_length:
                raise ValueError(f"min_length {self.min_length} is above max_length {self.max_length}")
            fixed = [site for modification in self.fixed_modifications for site in modification.sites]
            if twice := [site for site in fixed if fixed.count(site) > 1]:
                raise ValueError(f"{twice[0]} has two fixed modifications: keep one, or give their sum")
            if (
                sum(len(modification.sites) for modification in self.variable_modifications)
                > MAX_VARIABLE_SITES
            ):
                raise ValueError(f"variable_modifications may name at most {MAX_VARIABLE_SITES} sites in all")
            return self

        @model_validator(mode="after")
        def _labels_fit(self) -> Self:
            for name, modifications in self.labels.items():
                sites = [site for modification in modifications for site in modification.sites]
                if name in ("", NITROGEN_15):
                    raise ValueError(f"a label cannot be named '{name}'. For 15N proteins, set heavy_label")
                if not sites or len({*sites}) < len(sites) or {*sites} & {*TERMINI}:
                    raise ValueError(f"the label {name} must name residues, each once, as in +8.014199 (K)")
            return self

    outputs = {"database": DATABASE, "proteins": PROTEINS}
    prepared_outputs = ("proteins",)
    config: Config

    def prepare(self, context: Context) -> dict[str, Any]:
        config = self.config
        proteins = Proteins.read(
            config.paths, config.heavy_label, context.notes, self._digestion, config.contaminants
        ).renumbered(config.numbering)
        if config.heavy_label and not proteins.searched_heavy:
            raise InputError(
                f"No header in {', '.join(map(str, config.paths))} holds the heavy_label "
                f"'{config.heavy_label}'. Add a copy of each 15N protein under a name such as "
                f">{config.heavy_label.rstrip('-')}-{next(iter(proteins.by_accession))}."
            )
        check_digest_size(proteins.by_accession.values(), self._digestion)
        for letter in config.residues:
            if not any(letter in protein.sequence for protein in proteins.by_accession.values()):
                raise InputError(
                    f"The database's residues define {letter}, but no protein of the FASTA holds it. "
                    f"Write {letter} in the sequence where the residue was built in."
                )
        return {"proteins": proteins}

    def run(self, context: Context, proteins: Proteins) -> dict[str, Any]:
        targets, limit = list(proteins.by_accession.values()), self.config.max_memory_gb
        max_bytes = limit * 1e9 if limit else None
        database = Database(targets, self._digestion, context.notes, max_bytes, context.threads)
        if database.digestion.semi and not database.holds_semi:
            context.notes.remark(
                f"With more than {MAX_SEMI_RESIDUES:,} residues, semi-specific peptides are searched only in "
                "the proteins that the search's first stage finds. A search with protein_priors: false, as "
                "in dss_kojak, finds none."
            )
        return {"database": database}

    @property
    def _digestion(self) -> Digestion:
        config = self.config
        return Digestion(
            [] if config.specificity == "none" else config.enzyme,
            Limits(config.missed_cleavages, config.min_length, config.max_length),
            config.fixed_modifications,
            config.variable_modifications,
            config.max_variable_modifications,
            config.decoys,
            config.monoisotopic,
            config.labels,
            config.specificity == "semi",
            config.residues,
        )

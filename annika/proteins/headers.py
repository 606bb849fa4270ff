"""What a FASTA header says of its protein, and what a file's name says of its entries."""

import re
from typing import NamedTuple

# These name their source in the second field, and the protein in the third.
_SOURCE_FIRST = ("gnl", "jgi", "pat", "pgp")
_GENE = re.compile(r"(?:\bGN=|\bGene_Symbol[=:]|\bgene_symbol:|\bgene=|\[gene=)([^\s\];]+)")
_AFTER_DESCRIPTION = re.compile(r"\s(?:OS|OX|GN|PE|SV)=")
_CONTAMINANT = re.compile(r"(?:^|\|)(?:CON__|Cont_|(?i:contam(?:inant)?[_-]|crap[_\d-]))")
_CONTAMINANT_WORD = re.compile(r"crap|contamina(?:nt|tion)s?|contams?")
# Any further word in a file's name may stand for the sample, as in human_with_contaminants.fasta.
_WORDS_OF_CONTAMINANT_LISTS = re.compile(
    r"common|universal|lab|my|proteins?|list|db|database|cell|culture|maxquant|mq|gpm|thegpm|ccp|camprotr|pd"
    r"|uniprot|v|copy|fasta|fas?|faa|txt|gz"
)
# No protein is named so.
_SURE_MARK = re.compile(
    r"(?:^|\|)(?:(?:decoy\d*|reversed|shuffled|xxx)[_:-]|#+(?:decoy|rev)\w*#|rev__"
    r"|(?:rev|reverse|ran|random)[_:-](?=(?:sp|tr|gi|gnl|jgi)\||CON__)|random[_:-](?=\w*\d+$))"
    r"|_(?:reversed|decoy)(?:$|\|)",
    re.IGNORECASE,
)
# Real proteins are: Ran_binding, Rev-erb, Reverse_gyrase, and UniProt's RAN_HUMAN.
_DOUBTFUL_MARK = re.compile(r"(?:^|(?<=\|))(?:rev|reverse|ran|random)[_:-]", re.IGNORECASE)


class DecoyMark(NamedTuple):
    is_sure: bool
    target: str = ""  # the accession that is left without the mark


def accession_of(header: str) -> str:
    """The protein's own id in a header of fields, such as `db|accession|name`, else the first word."""
    word = header.split()[0]
    fields = word.split("|")
    own = 2 if fields[0].lower().endswith(_SOURCE_FIRST) else 1
    # The result tables list proteins with `;` between them.
    return (fields[own] if len(fields) >= 3 and fields[own] else word).replace(";", "_")


def gene_of(header: str) -> str:
    found = _GENE.search(header)
    return found[1] if found else ""


def description_of(header: str) -> str:
    """The words after the first, without UniProt's keys."""
    return " ".join(_AFTER_DESCRIPTION.split(header)[0].split()[1:]).replace(";", ",")


def names_contaminant(header: str) -> bool:
    return _CONTAMINANT.search(header.split()[0]) is not None


def names_contaminant_file(name: str) -> bool:
    """Whether a file's name says that it holds contaminants and nothing else, as cRAP_2012.fasta does."""
    words = re.findall(r"[^\W\d_]+", _CONTAMINANT_WORD.sub(r" \g<0> ", name.lower()))
    others = [word for word in words if not _CONTAMINANT_WORD.fullmatch(word)]
    return len(others) < len(words) and all(map(_WORDS_OF_CONTAMINANT_LISTS.fullmatch, others))


def decoy_mark(header: str) -> DecoyMark | None:
    word = header.split()[0]
    if _SURE_MARK.search(word):
        return DecoyMark(True)
    unmarked = _DOUBTFUL_MARK.sub("", word, count=1)
    if unmarked == word or not unmarked or re.search(r"(?:^|\|)(?:RAN|REV)_[A-Z][A-Z\d]{3,4}\|?$", word):
        return None
    return DecoyMark(False, accession_of(unmarked))

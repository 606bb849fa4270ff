"""Links of `made_up_links.csm`, written with the columns that each engine's table has for them."""

import polars as pl

A_B, ALPHA_BETA = ("A", "B"), ("Alpha", "Beta")
_SCOUT = {"{} peptide position": "{site}", "{} protein mapping(s)": "x", "{} protein(s) position(s)": "99"}
_PLINK = {"Peptide": "{peptide_a}({link_a})-{peptide_b}({link_b})", "Proteins": "sp|x|y(99)-sp|x|y(99)/"}


def writer(side, shared, separator=",", names=("1", "2")):
    """`side` and `shared` give a format for each column; `{}` in a column's name is the side's name."""

    def row(link):
        cells = {}
        for own, name in zip("ab", names, strict=True):
            peptide, site = link[f"peptide_{own}"], link[f"link_{own}"]
            at = site if isinstance(site, int) else 1
            marked = f"{peptide[: at - 1]}[{peptide[at - 1]}]{peptide[at:]}"
            fields = {"peptide": peptide, "marked": marked, "site": site, "index": at - 1}
            cells |= {column.format(name): text.format(**fields) for column, text in side.items()}
        return cells | {column: text.format(**link) for column, text in shared.items()}

    def write(path, links):
        columns = [column.format(name) for name in names for column in side] + [*shared]
        table = pl.DataFrame(list(map(row, links)), dict.fromkeys(columns, pl.String))
        table.write_csv(path, separator=separator)
        return path

    return write


def plink_peptides(path, links):
    """pLink follows each row of peptides with rows of their spectra, which have a header of their own."""
    row = f"1,{_PLINK['Peptide']},1500.5,null,{_PLINK['Proteins']},Intra-Protein\n,1,run.1.1.3.0.dta\n"
    header = "Peptide_Order,Peptide,Peptide_Mass,Modifications,Proteins,Protein_Type\n,Spectrum_Order,Title\n"
    path.write_text(header + "".join(row.format(**link) for link in links))
    return path


ms_annika = writer(
    {"Sequence {}": "{marked}", "Position {}": "{site}"},
    {"Best CSM Score": "90,5", "Decoy": "{decoy_a}", "Confidence": "High", "Crosslinker": "DSSO"},
    "\t",
    A_B,
)
ENGINE_TABLES = {
    "MS Annika's CSMs": writer(
        {"Sequence {}": "{peptide}", "Crosslinker Position {}": "{site}"},
        {"Alpha T/D": "T", "Beta T/D": "T"},
        "\t",
        A_B,
    ),
    "xiSEARCH's matches": writer(
        {"BasePeptide{}": "{peptide}", "Link{}": "{site}", "Protein{}": "x", "ProteinLink{}": "{site}"}
        | {"Start{}": "1", "Protein{}decoy": "0"},
        {"Crosslinker": "DSSO", "AllScore": "9.5"},
    ),
    "xiFDR's CSMs": writer(
        {"PepSeq{}": "{peptide}ox", "LinkPos{}": "{site}", "Protein{}": "x", "ProteinLinkPos{}": "{site}"}
        | {"PepPos{}": "1", "Decoy{}": "false"},
        {},
    ),
    "xiFDR's links": writer(
        {"Protein{}": "x", "Decoy{}": "false"},
        {"PSMIDs": "P1_{peptide_a} P2_{peptide_b} {link_a} {link_b}", "fromSite": "99", "ToSite": "99"},
    ),
    "pLink's cross-linked spectra": writer({}, _PLINK | {"Peptide_Type": "Cross-Linked"}),
    "pLink's cross-linked peptides": plink_peptides,
    "Scout's filtered CSMs": writer(
        {"{} peptide": "{peptide}", **_SCOUT},
        {"IsDecoy": "FALSE", "Modified alpha peptide": "x"},
        ",",
        ALPHA_BETA,
    ),
    "Scout's residue pairs": writer(
        {"{} peptide": "{marked}", **_SCOUT}, {"IsDecoy": "FALSE"}, ";", ALPHA_BETA
    ),
    "Scout's unfiltered CSMs": writer(
        {"{}Peptide": "{peptide}", "{}Pos": "{index}", "{}Mappings": "x"},
        {"Class": "FullTarget", "Type": "Cleavable"},
        names=ALPHA_BETA,
    ),
    "XlinkX's crosslinks": writer(
        {
            "Sequence {}": "{marked}",
            "Modifications {}": "1xDSSO [K{site}]",
            "Accession {}": "sp",
            "Position {}": "99",
        },
        {"Max. XlinkX Score": "90.5", "Crosslinker": "DSSO", "Is Decoy": "False"},
        "\t",
        A_B,
    ),
    "XlinkX's CSMs": writer(
        {"Sequence {}": "{peptide}", "Crosslinker Position {}": "{site}", "Protein Accession {}": "sp"}
        | {"Leading Protein Position {}": "99"},
        {},
        "\t",
        A_B,
    ),
    "MaxLynx's crosslinkMsms.txt": writer(
        {"Sequence{}": "{peptide}", "Proteins{}": "x", "Peptide index of Crosslink {}": "{site}"}
        | {"Protein index of Crosslink {}": "99"},
        {},
        "\t",
    ),
    "MeroX's table": writer(
        {"Protein {}": ">x", "best linkage position peptide {}": "K{site}"},
        {"Peptide 1": "{{{peptide_a}]", "Peptide2": "[{peptide_b}]", "Scan number": "7~run"},
        ";",
    ),
}

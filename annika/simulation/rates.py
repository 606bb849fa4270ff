"""How often each kind of ion is seen in a spectrum of quality 1, and how high it stands.

Quality 1 is a typical identified spectrum. Heights are log10 of the share of the base peak.
"""

from dataclasses import dataclass, replace

from annika.chemistry.linkers import Linker


@dataclass(frozen=True)
class Rates:
    """Pairs are for the N-terminal and the C-terminal series."""

    plain: tuple[float, float]  # ions without the link site
    with_stub: tuple[float, float] = (0.0, 0.0)  # ions that hold the site, with any stub
    with_partner: tuple[float, float] = (0.0, 0.0)  # the same, with all that hangs on the site
    plain_height: tuple[float, float] = (-1.0, -1.0)
    site_height: float = -1.2
    released: float = 0.0  # the linker cleaves and leaves the peptide whole
    stubs: tuple[float, ...] = ()  # each stub of a released peptide, lightest first
    released_height: float = -0.6
    released_exponent: float = 1.0  # a released peptide's peaks scale with this power of the quality
    series: tuple[str, ...] = ("by",)


# Measured on 415 CSMs of BSA with DSSO: the whole peptide has its A, T and S peak in 72%, 70% and 35%.
SULFOXIDE = Rates(
    plain=(0.58, 0.83),
    with_stub=(0.32, 0.58),
    with_partner=(0.04, 0.02),
    released=0.77,
    stubs=(0.94, 0.91, 0.45),
)
# Measured on 57 CSMs of IMP1 with DSBU. Those spectra are so dense that ions with the whole partner
# (24% and 56%) match partly by chance, so half is taken.
UREA = Rates(
    plain=(0.32, 0.65),
    with_stub=(0.79, 0.92),
    with_partner=(0.12, 0.28),
    plain_height=(-1.3, -0.8),
    released=0.99,
    stubs=(0.99, 0.99),
    released_height=-0.4,
)
# Measured on 51 CSMs of a peptide library with DSS. The heights are DSSO's.
UNCLEAVED = Rates(plain=(0.59, 0.96), with_partner=(0.19, 0.40))
# The rest is assumed.
DIAZIRINE = replace(UNCLEAVED, with_stub=(0.1, 0.2), released=0.4, stubs=(0.8, 0.8))
BY_LINKER = {
    **dict.fromkeys(["DSSO", "DSBSO", "DHSO"], SULFOXIDE),
    **dict.fromkeys(["DSBU", "DSBU-d12", "CDI"], UREA),
    "SDA": DIAZIRINE,
}
# In MS3 the stub is a modification like any other.
RELEASED_PEPTIDE = Rates(plain=SULFOXIDE.plain, with_partner=SULFOXIDE.plain, site_height=-1.0)
GENTLE_BACKBONE = 0.4  # the share of backbone ions that gentle CID still gives
ETHCD_SHARE = 0.7  # of the rates, for each of its two pairs of series


def of_linker(linker: Linker) -> Rates:
    return BY_LINKER[linker.name] if linker.stubs else UNCLEAVED


def activated(rates: Rates, activation: str) -> Rates:
    """The rates under another activation than HCD. `CID` is the gentle one that precedes MS3."""
    if activation == "CID":
        return replace(
            _thinned(rates, GENTLE_BACKBONE),
            plain_height=(-1.4, -1.4),
            site_height=-1.4,
            released=max(rates.released, 0.95),
            released_height=-0.2,
            released_exponent=0.25,
        )
    if activation == "ETD":  # it leaves the linker whole
        return replace(UNCLEAVED if rates.stubs else rates, series=("cz",))
    if activation == "EThcD":
        return replace(_thinned(rates, ETHCD_SHARE), series=("by", "cz"))
    return rates


def _thinned(rates: Rates, share: float) -> Rates:
    def thin(pair: tuple[float, float]) -> tuple[float, float]:
        return pair[0] * share, pair[1] * share

    return replace(
        rates, plain=thin(rates.plain), with_stub=thin(rates.with_stub), with_partner=thin(rates.with_partner)
    )

"""Link sites that one spectrum leaves open, settled by the other spectra of the same peptide pair."""

import polars as pl

from annika.results.pairs import with_link_type

# Nine times in ten, two spectra of one peptide pair show the same site. So the other spectra count for at
# most these log odds, and a spectrum that is clear about its site keeps it.
MAX_POOLED_ODDS = 2.2


def pool_sites(csms: pl.DataFrame) -> pl.DataFrame:
    """Weigh each rank-1 CSM's site against its next best. No score changes, and decoys are treated alike."""
    moved = pl.repeat(False, len(csms), eager=True)
    for side, other in ("ab", "ba"):
        link, rival, probability = (f"{name}_{side}" for name in ("link", "next_link", "site_probability"))
        pair = [f"peptide_{side}", f"peptide_{other}", f"heavy_{side}", f"heavy_{other}"]
        choice = [
            *pair,
            pl.min_horizontal(link, rival).alias("first"),
            pl.max_horizontal(link, rival).alias("last"),
        ]
        chance = pl.col(probability).cast(pl.Float64).clip(1e-6, 1 - 1e-6)
        own, sign = (chance / (1 - chance)).log().clip(0), (pl.col(rival) - pl.col(link)).sign()
        is_open = (
            (pl.col("rank") == 1) & pl.col(rival).is_not_null() & (pl.col("peptide_a") != pl.col("peptide_b"))
        )
        # Votes are whole numbers, whose sum does not depend on the order of adding.
        rows = (
            csms.select(*pair, "rank", link, rival, probability, f"proteins_{side}", f"protein_link_{side}")
            .with_row_index("row")
            .filter(is_open)
            .with_columns(vote=(sign * own * 1e4).round().cast(pl.Int64))
            .with_columns(
                others=(sign * pl.col("vote").sum().over(choice) / 1e4 - own).clip(
                    -MAX_POOLED_ODDS, MAX_POOLED_ODDS
                )
            )
            .with_columns(odds=own + pl.col("others"))
        )
        places = rows.unique([*pair, link], keep="first", maintain_order=True).select(
            *pair, f"proteins_{side}", f"protein_link_{side}", pl.col(link).alias(rival)
        )
        flipped = (
            rows.filter(pl.col("odds") < -1e-3)
            .drop(f"proteins_{side}", f"protein_link_{side}")
            .join(places, on=[*pair, rival], maintain_order="left")
            .with_columns(pl.col(link).alias(rival), pl.col(rival).alias(link))
        )
        # With three sites or more, the two best share only part of the probability.
        sure = rows.select(
            (1 / (1 + (-pl.col("odds").abs()).exp()) * (2 * chance).clip(0, 1)).alias(probability)
        )
        changed = [csms[probability].clone().scatter(rows["row"], sure.to_series().cast(pl.Float32))]
        for name in (link, rival, f"proteins_{side}", f"protein_link_{side}"):
            changed.append(csms[name].clone().scatter(flipped["row"], flipped[name]))
        csms, moved = csms.with_columns(changed), moved.scatter(flipped["row"], True)
    retyped = with_link_type(csms.filter(moved))
    return csms.with_columns(
        csms[name].clone().scatter(moved.arg_true(), retyped[name]) for name in ("link_type", "overlapping")
    )

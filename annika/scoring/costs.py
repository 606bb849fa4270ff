"""The hand-set scales of the search, in natural log odds: what each freedom costs, and when a lead counts.

Few of these can be measured closely, so each is given one of three grades and no value of its own.
"""

# Against what happens about once in 3, in 7 and in 30 times.
UNCOMMON, RARE, VERY_RARE = 1.25, 2.0, 3.5
# Leads of about 150 to 1, of 20,000 to 1, and beyond any doubt.
LIKELY, CLEAR, SURE = 5.0, 10.0, 20.0
# For a peptide that fits the precursor's mass, as about one in a thousand does.
PRECURSOR_FIT = 7.0

MISSED_CLEAVAGE_COST = MODIFICATION_COST = UNCOMMON
# A database is mostly made of peptides with one of those and a sample is not, so one with neither gains this.
PLAIN_PEPTIDE_GAIN = UNCOMMON
SEMI_COST = VERY_RARE + UNCOMMON  # an end that the enzyme did not make
CHAIN_START_COST = VERY_RARE  # a link that needs a mature chain to begin just where the enzyme cuts

FIRST_OFFSET_COST, FURTHER_OFFSET_COST = RARE, UNCOMMON  # for each isotope that a precursor is too heavy
WRONG_CHARGE_COST = VERY_RARE  # a stated charge that is twice the true one

MONO_LINK_COST, LOOP_LINK_COST = UNCOMMON, RARE  # on a single peptide
FURTHER_LINKER_COST = RARE  # a mono-link on a linked peptide, beyond the cost of any modification
DIMER_COST = VERY_RARE  # a non-covalent pair, beside a cross-link
SELF_LINK_COST, SECOND_SITE_COST = VERY_RARE, RARE  # a peptide linked to its copy; and that at another site
# Another partner that weighs just what a copy would. It shares the first peptide's stub peaks, and often its
# ions, so it is spared the misses that would tell against it.
EQUAL_MASS_COST = VERY_RARE
# A link between neighbouring peptides that explains no more peaks than their uncut stretch does. It
# outweighs the missed cleavages of the stretch.
NEIGHBOURS_COST = VERY_RARE + 2 * MISSED_CLEAVAGE_COST

"""The former place of priors/votes.py."""

from annika.search.priors.votes import LEAST_ODDS as LEAST_ODDS

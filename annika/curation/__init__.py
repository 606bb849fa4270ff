"""A person's verdicts on links: the decisions file, and what it does to the results."""

from annika.curation.decisions_file import DECISION_COLUMNS, read_decisions, write_decisions
from annika.curation.verdicts import apply_decisions, verdict_summary

__all__ = ["DECISION_COLUMNS", "apply_decisions", "read_decisions", "verdict_summary", "write_decisions"]

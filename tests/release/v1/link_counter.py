from pydantic import Field

from annika.results.schema import Confidence, at_least
from annika.results.spreadsheet import write_table
from annika.workflow import RESULTS, Node, WriterConfig


class LinkCounter(Node):
    """Counts the crosslinks of each link type."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that counts.")

    inputs = {"results": RESULTS}

    def files(self):
        return ["link_counts.csv"]

    def run(self, context, results):
        links = results.shown()["crosslinks"].filter(at_least(self.config.confidence))
        counts = links.group_by("link_type").len("crosslinks").sort("link_type")
        write_table(counts, context.output("link_counts.csv"))
        context.notes.count("crosslinks counted", links.height)
        return {}

"""A workflow's graph as text."""

from annika.workflow.context import Step
from annika.workflow.plan import Plan


def draw(plan: Plan) -> str:
    """A tree in which each node hangs from the last to run of those that feed it. `<-` names them all."""
    children: dict[str | None, list[str]] = {}
    for name in plan.graph.order:
        feeding = [source for source, _ in plan.graph.sources(name)]
        children.setdefault(max(feeding, key=plan.graph.order.index, default=None), []).append(name)

    def lines(name: str, branch: str, indent: str) -> list[str]:
        drawn, below = [branch + _label(plan.steps[name])], children.get(name, [])
        for child in below:
            fork, stem = ("`- ", "   ") if child == below[-1] else ("|- ", "|  ")
            drawn += lines(child, indent + fork, indent + stem)
        return drawn

    return "\n".join(line for root in children[None] for line in lines(root, "", ""))


def _label(step: Step) -> str:
    label = step.id if step.id == step.type else f"{step.id} ({step.type})"
    if step.inputs:
        label += " <- " + ", ".join(".".join(source) for port in step.inputs.values() for source in port)
    return f"{label} => {', '.join(step.files())}" if step.files() else label

"""A workflow's graph as text."""

from annika.workflow.planning.plan import Plan


def draw(plan: Plan) -> str:
    """A tree in which each node hangs from the last to run of those that feed it. `<-` names all it reads."""
    children: dict[str | None, list[str]] = {}
    for name in plan.graph.order:
        parent = max(plan.graph.feeding(name), key=plan.graph.order.index, default=None)
        children.setdefault(parent, []).append(name)

    def lines(name: str, branch: str, indent: str) -> list[str]:
        drawn, below = [branch + _label(plan, name)], children.get(name, [])
        for child in below:
            fork, stem = ("`- ", "   ") if child == below[-1] else ("|- ", "|  ")
            drawn += lines(child, indent + fork, indent + stem)
        return drawn

    return "\n".join(line for root in children[None] for line in lines(root, "", ""))


def _label(plan: Plan, name: str) -> str:
    step = plan.steps[name]
    label = step.id if step.id == step.type else f"{step.id} ({step.type})"
    passes = [
        str(stream.number + 1)
        for stream in plan.schedule.passes
        if any(task.node == name for task in stream.streaming)
    ]
    if passes not in ([], ["1"]):
        label += f" [{'pass' if len(passes) == 1 else 'passes'} {', '.join(passes)}]"
    if step.inputs:
        label += " <- " + ", ".join(".".join(source) for port in step.inputs.values() for source in port)
    return f"{label} => {', '.join(step.files())}" if step.files() else label

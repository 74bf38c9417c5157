"""A proof in Graphviz's DOT language."""

from rdflib_rdfkb.pictures.steps import FAINT_INK, RULE, Step, caption, colours, identity, lines

# Graphviz reads backslash sequences and HTML entities even in a plain label.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def to_dot(proof: Step) -> str:
    """A box for each distinct triple and an oval for each use of a rule, conclusion on top."""
    statements = [
        "rankdir=BT",
        'node [shape=box, style="rounded,filled", fontname="monospace", fontsize=11]',
        f'edge [color="{FAINT_INK}", arrowsize=0.7]',
    ]
    steps, numbers = [proof], {identity(proof): 0}
    for number, step in enumerate(steps):  # grows as it is read: proofs are too deep to recurse
        fill, border = colours(step)
        label = _label(step.text, caption(step))
        statements.append(f't{number} [label={label}, fillcolor="{fill}", color="{border}"]')
        if step.rule is None:
            continue
        statements.append(
            f"r{number} [label={_label(str(step.rule))}, shape=oval, height=0.3, "
            f'fillcolor="{RULE.fill}", color="{RULE.border}"]'
        )
        statements.append(f"r{number} -> t{number}")
        for premise in step.premises:
            at = numbers.setdefault(identity(premise), len(steps))
            if at == len(steps):
                steps.append(premise)
            statements.append(f"t{at} -> r{number} [arrowhead=none]")
    return "digraph proof {\n" + "".join(f"  {each};\n" for each in statements) + "}\n"


def _label(*texts: str) -> str:
    escaped = (line.translate(_ESCAPES) for text in texts for line in lines(text))
    return '"' + "\\n".join(escaped) + '"'

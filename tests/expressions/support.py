from graph.expressions import Ticking, evaluate, parse, pick


def lookup(now=0, **variables):
    """Step S was entered at time 0."""
    return lambda path: pick({"S": {"T": Ticking(now / 1000)}, **variables}, path)


def reading(text, now=0, **variables):
    return evaluate(parse(text), lookup(now, **variables), now)

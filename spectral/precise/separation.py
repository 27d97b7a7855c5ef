"""A formula as a sum of products of functions of one variable, as far as it is one."""

from functools import reduce

from spectral.formula import Node

#: The factor of each variable. Constants go with t, and a factor of several variables is MIXED.
Term = dict[str, Node]

MIXED = "mixed"
ONE = Node("number", text="1")
_MOST_TERMS = 64


def separate(tree: Node, axes: tuple[str, ...]) -> tuple[list[Term], Node | None]:
    """Return products that differ in their factors of space, and the part that is no product."""
    times: dict[tuple[Node, ...], list[Node]] = {}
    rest = []
    for term in _terms(tree, frozenset([*axes, "t"])):
        if MIXED in term:
            rest.append(_combine("*", list(term.values())))
        else:
            profile = tuple(term.get(axis, ONE) for axis in axes)
            times.setdefault(profile, []).append(term.get("t", ONE))
    products = [
        dict(zip(axes, profile, strict=True)) | {"t": _combine("+", factors)}
        for profile, factors in times.items()
    ]
    return products, _combine("+", rest) if rest else None


def _terms(node: Node, variables: frozenset[str]) -> list[Term]:
    used = node.names & variables
    if len(used) <= 1:
        return [{next(iter(used), "t"): node}]
    if node.op not in ("+", "-", "neg", "*", "/"):
        return [{MIXED: node}]
    *others, last = [_terms(argument, variables) for argument in node.args]
    first = others[0] if others else []
    if node.op in ("-", "neg"):
        last = [_product(term, {"t": Node("neg", (ONE,))}) for term in last]
    if node.op in ("+", "-", "neg"):
        return first + last
    if node.op == "/":
        if len(last) > 1:
            return [{MIXED: node}]
        last = [{name: Node("/", (ONE, factor)) for name, factor in last[0].items()}]
    if len(first) * len(last) > _MOST_TERMS:
        return [{MIXED: node}]
    return [_product(left, right) for left in first for right in last]


def _product(left: Term, right: Term) -> Term:
    shared = {name: Node("*", (left[name], right[name])) for name in left if name in right}
    return left | right | shared


def _combine(op: str, nodes: list[Node]) -> Node:
    return reduce(lambda a, b: Node(op, (a, b)), nodes)

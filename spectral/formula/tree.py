"""The tree of a formula, and what can be read off it without arithmetic."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

_OF_ONE_ARGUMENT = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log1p log2 log10 "
    "sqrt abs sign floor ceil gamma loggamma erf erfc"
)
_OF_TWO_ARGUMENTS = "min max beta besselj bessely besseli besselk"

#: The number of arguments of each function.
FUNCTIONS = dict.fromkeys(_OF_ONE_ARGUMENT.split(), 1) | dict.fromkeys(_OF_TWO_ARGUMENTS.split(), 2)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass(frozen=True)
class Node:
    """One operation of a formula.

    `op` is "number" or "name" (a leaf, spelled in `text`), "neg", one of + - * / **, one of
    `COMPARISONS`, or a key of `FUNCTIONS`. A number keeps the decimal that was typed.
    """

    op: str
    args: tuple["Node", ...] = ()
    text: str = ""

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables and constants that the formula uses."""
        if self.op == "name":
            return frozenset([self.text])
        return frozenset().union(*(argument.names for argument in self.args))

    @cached_property
    def size(self) -> int:
        """The number of operations that an evaluation takes."""
        return 1 + sum([argument.size for argument in self.args])

    def walk(self) -> Iterator["Node"]:
        """Yield every sub-tree, arguments before their operation."""
        for argument in self.args:
            yield from argument.walk()
        yield self


def fold(
    node: Node, operations: Mapping[str, Callable[..., Any]], values: Mapping[str, Any]
) -> Any:
    """Evaluate a tree in the arithmetic given by `operations`.

    `operations["number"]` receives the typed decimal; `values` holds every name, pi and e too.
    """
    if node.op == "number":
        return operations["number"](node.text)
    if node.op == "name":
        return values[node.text]
    return operations[node.op](*[fold(argument, operations, values) for argument in node.args])


def switches(node: Node) -> list[Node]:
    """Return the expressions at whose zeros the formula may jump, kink or branch, inner first."""
    found = (_switch(part) for part in node.walk())
    return list(dict.fromkeys(switch for switch in found if switch is not None))


def _switch(node: Node) -> Node | None:
    if node.op in (*COMPARISONS, "min", "max"):
        return Node("-", node.args)
    if node.op in ("abs", "sign", "sqrt", "log", "log2", "log10"):
        return node.args[0]
    if node.op in ("floor", "ceil"):
        return Node("sin", (Node("*", (Node("name", text="pi"), node.args[0])),))
    if node.op == "**" and not node.args[1].text.isdigit():
        return node.args[0]
    return None

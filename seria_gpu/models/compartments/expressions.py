"""Arithmetic expressions, parsed into trees and evaluated on arrays. Nothing is executed."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from seria_gpu.errors import InputError, suggest

MAX_LENGTH = 5000
NAME = r"[^\W\d]\w*"
REFERENCE = re.compile(rf"({NAME})\s*(?:\[([^\[\]]*)\])?")
_TOKEN = re.compile(rf"\s*(\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?|\.\d+|{REFERENCE.pattern}|\*\*|\S)")
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4, "**": 4}
_SIGN_PRECEDENCE = 3
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": np.divide, "^": np.power,
    "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}  # fmt: skip
FUNCTIONS = (*(name for name in OPERATIONS if name.isalpha()), "initial")


@dataclass(eq=False)
class Node:
    """An operation on its children, or a leaf: number, name, input, sum or schedule."""

    kind: str
    children: tuple["Node", ...] = ()
    value: Any = None
    varies: bool = field(init=False)  # with the compartments

    def __post_init__(self) -> None:
        self.varies = self.kind == "sum" or any(child.varies for child in self.children)


def number(value: float) -> Node:
    return Node("number", value=np.float64(value))


def split_reference(text: str) -> tuple[str, tuple[str, ...]]:
    """ "S[sex, low]" as ("S", ("sex", "low"))."""
    match = REFERENCE.fullmatch(text.strip())
    if not match:
        raise InputError(f"{text.strip()!r} is not a name such as S or S[sex]. Correct it.")
    return match[1], tuple(part.strip() for part in match[2].split(",")) if match[2] else ()


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"an expression may have {MAX_LENGTH} characters. Split it up.")
        self.tokens = [match[1].strip() for match in _TOKEN.finditer(text)][::-1]

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.peek()) if self.tokens else "the end"
        return InputError(f"found {found} where {wanted} should be. Correct the expression.")

    def expect(self, token: str) -> None:
        if self.peek() != token:
            raise self.unexpected(repr(token))
        self.tokens.pop()

    def expression(self, weakest: int = 1) -> Node:
        left = self.operand()
        while _PRECEDENCE.get(self.peek(), 0) >= weakest:
            sign = self.tokens.pop().replace("**", "^")
            # Powers group to the right, and the rest to the left.
            left = Node(sign, (left, self.expression(_PRECEDENCE[sign] + (sign != "^"))))
        return left

    def operand(self) -> Node:
        token = self.peek()
        if token in ("+", "-"):
            self.tokens.pop()
            return Node("*", (number(float(token + "1")), self.expression(_SIGN_PRECEDENCE)))
        if token == "(":
            self.tokens.pop()
            inner = self.expression()
            self.expect(")")
            return inner
        if re.match(r"\.?\d", token):
            return number(float(self.tokens.pop().replace("_", "")))
        if not REFERENCE.fullmatch(token):
            raise self.unexpected("a number or a name")
        self.tokens.pop()
        return (
            self.call(token) if self.peek() == "(" else Node("name", value=split_reference(token))
        )

    def call(self, function: str) -> Node:
        if function not in FUNCTIONS:
            raise InputError(f"there is no function {function}. {suggest(function, FUNCTIONS)}")
        self.expect("(")
        arguments = [self.expression()]
        while self.peek() == "," and function in ("min", "max"):
            self.tokens.pop()
            arguments.append(self.expression())
        self.expect(")")
        return Node(function, tuple(arguments))


def parse(text: str) -> Node:
    parser = _Parser(text)
    tree = parser.expression()
    if parser.tokens:
        raise parser.unexpected("+, -, *, / or ^")
    return tree


class Evaluator:
    """Values of trees at one time. Inputs and states hold one column per parameter set."""

    def __init__(self, inputs: dict[Any, Any], time: Any, states: Any = None) -> None:
        self.inputs, self.time, self.states = inputs, time, states
        self._known: dict[Node, Any] = {}

    def __call__(self, node: Node) -> Any:
        if node not in self._known:
            with np.errstate(all="ignore"):  # callers check the results
                self._known[node] = self._compute(node)
        return self._known[node]

    def _compute(self, node: Node) -> Any:
        if node.kind == "number":
            return node.value
        if node.kind == "input":
            return self.inputs[node.value]
        if node.kind == "sum":
            return reduce(operator.add, (self.states[member] for member in node.value))
        if node.kind == "schedule":  # value: the time from which each later child holds
            step = np.searchsorted(node.value, self.time, side="right")
            if np.ndim(step) == 0:
                return self(node.children[step])
            return sum(np.where(step == at, self(node.children[at]), 0) for at in np.unique(step))
        if node.kind == "initial":
            return np.atleast_2d(self(node.children[0]))[:1]
        return OPERATIONS[node.kind](*map(self, node.children))

"""A trigger's `when` or `until`: comparisons of arithmetic over names. Nothing is executed."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.errors import InputError

_LONGEST = 500  # characters; it also bounds the depth of the tree
_SIGNS: dict[type, Callable[..., Any]] = {ast.USub: operator.neg, ast.UAdd: operator.pos}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.Mod: operator.mod, ast.Pow: operator.pow,
}  # fmt: skip
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
}  # fmt: skip
_EXAMPLE = '"diagnoses > 50"'
_HINTS = (
    (r"\d,\d", "Write numbers with a decimal point and no commas: 0.5, 10_000."),
    (r"\d\s*%\s*($|[a-z)])", "Write a share instead of a percentage: 0.01 * population for 1%."),
    (r"[&|]|!(?!=)|\b(AND|OR|NOT)\b", "Join comparisons with the words and, or, not."),
    (r"[≥≤]|=[<>]|(?<![<>=!])=(?!=)", "Compare with <, <=, >, >=, == or !=."),
    (r"\^", "Write a power as **."),
    (r"\w\(", "There are no functions. For a mean, set average_days."),
    (r"\d{4}-\d\d-\d\d", "Dates cannot be compared. Use day, which counts from 0."),
)


class Name(NamedTuple):
    series: str
    region: str | None = None

    def __str__(self) -> str:
        return f"{self.region}.{self.series}" if self.region else self.series


def _word(node: ast.expr) -> str | None:
    """A name that is no identifier is written in quotes."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    return node.id if isinstance(node, ast.Name) else None


def _name(node: ast.expr) -> Name | None:
    if isinstance(node, ast.Attribute) and (region := _word(node.value)):
        return Name(node.attr, region)
    return Name(word) if (word := _word(node)) else None


def _hint(text: str) -> str:
    general = f"Use series, numbers, + - * / % **, comparisons, and, or, not: {_EXAMPLE}."
    return next((fix for sign, fix in _HINTS if re.search(sign, text)), general)


def _names_in_number(node: ast.expr, text: str) -> Iterator[Name]:
    if name := _name(node):
        yield name
    elif isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
        yield from _names_in_number(node.left, text)
        yield from _names_in_number(node.right, text)
    elif isinstance(node, ast.UnaryOp) and type(node.op) in _SIGNS:
        yield from _names_in_number(node.operand, text)
    elif not (
        isinstance(node, ast.Constant)
        and isinstance(node.value, int | float)
        and not isinstance(node.value, bool)
        and node.value < 1e300
    ):
        raise InputError(f"{ast.unparse(node)} is not a series or a number. {_hint(text)}")


def _names_in_truth(node: ast.expr, text: str) -> Iterator[Name]:
    if isinstance(node, ast.BoolOp):
        for part in node.values:
            yield from _names_in_truth(part, text)
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield from _names_in_truth(node.operand, text)
    elif isinstance(node, ast.Compare) and all(type(op) in _COMPARISONS for op in node.ops):
        for side in (node.left, *node.comparators):
            yield from _names_in_number(side, text)
    else:
        raise InputError(f"{ast.unparse(node)} is not a comparison. {_hint(text)}")


def _value(node: Any, values: Mapping[Name, float]) -> Any:
    if name := _name(node):
        return np.float64(values[name])
    match node:
        case ast.BoolOp(op, parts):
            return (all if isinstance(op, ast.And) else any)(_value(p, values) for p in parts)
        case ast.UnaryOp(op, operand):
            return _SIGNS.get(type(op), operator.not_)(_value(operand, values))
        case ast.BinOp(left, op, right):
            return _ARITHMETIC[type(op)](_value(left, values), _value(right, values))
        case ast.Compare(left, ops, others):
            pairs = pairwise(_value(side, values) for side in (left, *others))
            return all(_COMPARISONS[type(op)](*two) for op, two in zip(ops, pairs, strict=True))
    return np.float64(node.value)


class Condition(NamedTuple):
    text: str
    tree: ast.expr
    names: tuple[Name, ...]

    def holds(self, values: Mapping[Name, float]) -> bool:
        """As in floating point, 1 / 0 is infinite, and 0 / 0 is neither above nor below."""
        with np.errstate(all="ignore"):
            return bool(_value(self.tree, values))

    def thresholds(self, constants: Mapping[Name, float]) -> Iterator[tuple[Name, float]]:
        """Each series that is compared with a fixed number, and that number."""
        for node in ast.walk(self.tree):
            sides = (node.left, *node.comparators) if isinstance(node, ast.Compare) else ()
            for one, other in (*pairwise(sides), *pairwise(sides[::-1])):
                if (name := _name(one)) and constants.keys() >= {*_names_in_number(other, "")}:
                    with np.errstate(all="ignore"):
                        number = float(_value(other, constants))
                    yield name, number


@lru_cache(256)
def parse_condition(written: str) -> Condition:
    text = " ".join(written.split())
    if len(text) > _LONGEST:
        raise InputError(f"it is over {_LONGEST} characters long. Shorten it.")
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's, about its own syntax
            tree = ast.parse(text, mode="eval").body
        if "#" in text:  # Python would drop the rest as a comment
            raise SyntaxError
        return Condition(text, tree, tuple(dict.fromkeys(_names_in_truth(tree, text))))
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"it cannot be read. {_hint(text)}") from None

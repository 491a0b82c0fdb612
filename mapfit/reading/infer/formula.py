"""A weighted sum of columns, such as `0.03*tokens+0.5` or `end-start`. It is never run as code."""

import ast
import re
from fractions import Fraction
from typing import NamedTuple

from mapfit.base.errors import InputError
from mapfit.reading.cells.profile import BY_NUMBER
from mapfit.reading.table import Table

_CONSTANT = -1  # its key among those of the columns
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?(?![\w.])"
_MAX_LENGTH = 1000


class Formula(NamedTuple):
    """`weights` are by the index of the column."""

    weights: dict[int, Fraction]
    constant: Fraction = Fraction(0)

    @classmethod
    def parse(cls, given: str | int, table: Table) -> "Formula":
        text = str(given).strip()
        if text.isdecimal() or text.casefold() in map(str.casefold, table.names):
            return cls({table.find(given): Fraction(1)})
        plain = _with_indices(text, table)
        try:
            if len(text) > _MAX_LENGTH:
                raise ValueError
            weights = _linear(ast.parse(plain, mode="eval").body)
            if any(max(abs(w.numerator), w.denominator) > 1e200 for w in weights.values()):
                raise ValueError  # floats could not hold the products
        except (SyntaxError, ValueError, ZeroDivisionError, RecursionError):
            raise InputError(
                "--service-column takes a column or a weighted sum of columns, "
                f"such as 0.03*tokens+0.5 or end-start; not {text[:80]!r}"
            ) from None
        constant = weights.pop(_CONSTANT, Fraction(0))
        if not any(weights.values()):
            raise InputError(
                f"the service time {text!r} depends on no column; "
                "in a sum, write the fourth column as col4"
            )
        return cls({i: weight for i, weight in weights.items() if weight}, constant)


def _with_indices(text: str, table: Table) -> str:
    """With `c0` for the first column and so on, so that a name may hold any character."""
    names = sorted(filter(None, table.names), key=len, reverse=True)
    known = "|".join(re.escape(name) for name in names if not re.fullmatch(_NUMBER, name))
    token = (
        rf"(?P<name>{known or '(?!)'})(?![\w.])|(?P<number>{_NUMBER})|{BY_NUMBER}\b"
        r"|(?P<quote>[\"'`])(?P<quoted>.+?)(?P=quote)|(?P<unknown>[^\W\d][\w.]*)"
    )

    def replace(match: re.Match[str]) -> str:
        if match["number"]:
            return f" {match[0]} "
        column = match["name"] or match["quoted"] or match["unknown"] or int(match[3])
        return f" c{table.find(column)} "

    return re.sub(token, replace, text, flags=re.IGNORECASE).strip()


def _linear(node: ast.expr) -> dict[int, Fraction]:
    match node:
        case ast.Name(name):
            return {int(name[1:]): Fraction(1)}
        case ast.Constant(int() | float() as number):
            return {_CONSTANT: Fraction(str(number))}
        case ast.UnaryOp(ast.USub(), operand):
            return {i: -weight for i, weight in _linear(operand).items()}
        case ast.BinOp(left, ast.Add() | ast.Sub() as operator, right):
            a, b = _linear(left), _linear(right)
            factor = 1 if isinstance(operator, ast.Add) else -1
            return {i: a.get(i, Fraction(0)) + factor * b.get(i, 0) for i in a | b}
        case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
            a, b = _linear(left), _linear(right)
            if isinstance(operator, ast.Mult) and set(a) == {_CONSTANT}:
                a, b = b, a
            if set(b) == {_CONSTANT}:
                scale = b[_CONSTANT] if isinstance(operator, ast.Mult) else 1 / b[_CONSTANT]
                return {i: weight * scale for i, weight in a.items()}
    raise ValueError

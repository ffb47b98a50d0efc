"""Reads plain arithmetic with variables, such as (b-c)/2, and works it out exactly.

A formula is only ever parsed, and never run as code. It is computed in fractions and rounded once
at the end, so that 1-0.7 is the 0.3 that a person would have typed: a last digit can decide a tie.
"""

import ast
import contextlib
import math
import operator
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import pairwise

from fort_mesa._basics import checks

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"  # 3, 0.5, .5, 1e-3
_TOKEN = re.compile(rf"{_NUMBER}|\w+|\*\*|\S")
_SIGNS = ("+", "-", "*", "/", "**", "(", ")")
_LETTER_OR_OPERATION = re.compile(r"[^\W\d]|[\d)]\s*[-−+*/^]")  # r or 1-, but not -1
_WHAT_IS_ALLOWED = "A formula has only numbers, variables, + - * / ** and round brackets."
_ADVICE_BY_SIGN = {
    "^": "Write a power with **, as in r**2.",
    **dict.fromkeys("×·", "Write a product with *."),
    ",": "Write decimals with a point.",
}

_LONGEST = 200  # characters, which also bounds the nesting
_MOST_BITS = 10_000  # of a power that is computed exactly
_LARGEST_DENOMINATOR = 10**6  # of a fraction that a float is taken to stand for
_ROUNDING_ERROR = 1e-14  # relative; np.linspace and np.arange leave about this much


def is_formula(entry: object) -> bool:
    """Return whether a value is text that seems meant as a formula, even if it is a faulty one."""
    if not isinstance(entry, str) or entry.startswith("#"):  # as a spreadsheet's #DIV/0! does
        return False
    return not checks.is_number_text(entry) and bool(_LETTER_OR_OPERATION.search(entry))


class Formula:
    """A formula is checked arithmetic that gives a number for any values of its variables.

    Attributes:
        variables: The names in it, in their order.
    """

    def __init__(self, text: str) -> None:
        with checks.prefix_errors(checks.short_repr(text)):
            if len(text) > _LONGEST:
                raise ValueError(f"a formula can have at most {_LONGEST} characters")
            self._tokens: list[str] = _TOKEN.findall(text.replace("−", "-"))
            _check_tokens(self._tokens)
            self._tree = _parse(self._tokens)
        self.variables = list(dict.fromkeys(filter(str.isidentifier, self._tokens)))

    def __str__(self) -> str:
        return "".join(self._tokens)

    def compute(self, values: Mapping[str, float]) -> float:
        """Return the result for these finite values of the variables, or raise if there is none."""
        try:
            return float(self._compute_node(self._tree, values))
        except ZeroDivisionError:
            raise ValueError(f"{self} divides by zero") from None
        except OverflowError:
            raise ValueError(f"{self} is too large") from None

    def _compute_node(self, node: ast.expr, values: Mapping[str, float]) -> Fraction:
        """Return the exact value of a part of the tree that `_parse` made."""
        if isinstance(node, ast.BinOp):
            left = self._compute_node(node.left, values)
            right = self._compute_node(node.right, values)
            return _OPERATIONS[type(node.op)](left, right)
        if isinstance(node, ast.UnaryOp):
            operand = self._compute_node(node.operand, values)
            return -operand if isinstance(node.op, ast.USub) else operand
        assert isinstance(node, ast.Name)
        token = self._tokens[int(node.id.removeprefix("_"))]
        return meant_fraction(values[token]) if token.isidentifier() else Fraction(token)


def meant_fraction(value: float) -> Fraction:
    """Return the fraction that a float stands for: 1/3 for 1 / 3, and 3/10 for 0.1 + 0.2."""
    decimal = Fraction(repr(value))
    simple = decimal.limit_denominator(_LARGEST_DENOMINATOR)
    return simple if math.isclose(simple, value, rel_tol=_ROUNDING_ERROR) else decimal


def _is_operand(token: str) -> bool:
    return token.isidentifier() or bool(re.fullmatch(_NUMBER, token))


def _check_tokens(tokens: list[str]) -> None:
    """Raise, with advice, for a sign that is not allowed, a function, or a product without *."""
    for token in tokens:
        if token not in _SIGNS and not _is_operand(token):
            advice = _ADVICE_BY_SIGN.get(token, _WHAT_IS_ALLOWED)
            raise ValueError(f"{token!r} is not allowed. {advice}")
    for left, right in pairwise(tokens):
        if left.isidentifier() and right == "(":
            raise ValueError(f"there are no functions. For a product, write {left}*(...).")
        if (_is_operand(left) or left == ")") and (_is_operand(right) or right == "("):
            raise ValueError(f"a sign is missing. For a product, write {left}*{right}.")


def _parse(tokens: list[str]) -> ast.expr:
    """Return the tree of checked tokens, in which the name _3 stands for the token in place 3.

    So Python's parser sees none of the user's text. It would round numbers, and refuse `lambda`.
    """
    words = [token if token in _SIGNS else f"_{place}" for place, token in enumerate(tokens)]
    source = " ".join(words)
    with contextlib.suppress(SyntaxError):
        tree = ast.parse(source, mode="eval").body
        if not any(isinstance(node, ast.Tuple) for node in ast.walk(tree)):  # empty brackets
            return tree
    raise ValueError("is not a complete formula. Check its signs and brackets.")


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    """Return a power: exactly if the exponent is whole and the result is short, else as a float."""
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    is_whole = exponent.denominator == 1
    if base < 0 and not is_whole:
        raise ValueError(f"the negative number {float(base):g} has no power {float(exponent):g}")
    bits = max(base.numerator.bit_length(), base.denominator.bit_length())
    if is_whole and bits * abs(exponent) <= _MOST_BITS:
        return base**exponent.numerator
    return meant_fraction(float(base) ** float(exponent))


_OPERATIONS: dict[type[ast.operator], Callable[[Fraction, Fraction], Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
}

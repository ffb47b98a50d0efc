"""Decides whether code that was compiled from some text is the code that a function really runs.

Comparing the bytes would not do, since they also depend on the rest of the file and on pytest.
"""

import ast
import dis
from types import CodeType

from fort_mesa._user_code.references import code_and_nested

# Python compiles a call one way or another according to what else is in the file.
_EQUIVALENT_OPNAMES = {"LOAD_METHOD": "LOAD_ATTR"}
_IGNORED_OPNAMES = ("PUSH_NULL", "EXTENDED_ARG", "NOP")
_NAME_ADDED_BY_PYTEST = "@pytest_ar"


def is_same_code(candidate: CodeType, running: CodeType, tree: ast.AST) -> bool:
    """Return whether `candidate`, which was compiled from `tree`, is the `running` code."""
    if _argument_names(candidate) != _argument_names(running):
        return False
    if not any(_NAME_ADDED_BY_PYTEST in block.co_names for block in code_and_nested(running)):
        return _normalized_instructions(candidate) == _normalized_instructions(running)
    # Pytest has rewritten its asserts, so only the other lines can be compared.
    assert_lines: set[int] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Assert):
            assert_lines.update(range(node.lineno, (node.end_lineno or 0) + 1))
    return _operands_by_line(candidate, assert_lines) == _operands_by_line(running, assert_lines)


def _argument_names(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount]


def _normalized_instructions(code: CodeType) -> list[tuple[str, str]]:
    """Return each instruction's name and argument, in a form that no surrounding code affects."""
    instructions = [
        instruction
        for instruction in dis.get_instructions(code)
        if instruction.opname not in _IGNORED_OPNAMES
    ]
    offsets = [instruction.offset for instruction in instructions]

    def normalized_argument(instruction: dis.Instruction) -> object:
        argument = instruction.argval
        if instruction.opcode in dis.hasjrel:  # a jump's target, by its position among those kept
            return sum(offset < argument for offset in offsets)
        if isinstance(argument, frozenset):
            return sorted(map(repr, argument))
        if isinstance(argument, CodeType):
            return _normalized_instructions(argument)
        return argument

    normalized = []
    for instruction in instructions:
        opname = _EQUIVALENT_OPNAMES.get(instruction.opname, instruction.opname)
        normalized.append((opname, repr(normalized_argument(instruction))))
    return normalized


def _operands_by_line(code: CodeType, skipped_lines: set[int]) -> set[tuple[int, str]]:
    """Return the code's attributes, globals, constants and operators, each with its line."""
    operands = set()
    for block in code_and_nested(code):
        for instruction in dis.get_instructions(block):
            line = instruction.positions.lineno if instruction.positions else None
            if not line or line in skipped_lines:
                continue
            argument = instruction.argval
            if argument is None or isinstance(argument, CodeType):
                continue
            is_name_or_constant = instruction.opcode in (*dis.hasname, *dis.hasconst)
            if is_name_or_constant or instruction.opname.endswith("_OP"):
                operands.add((line, repr(argument)))
    return operands

"""Translates expressions: names and short-circuit logic here, the rest by other modules."""

import ast
import builtins
from collections.abc import Callable, Sequence
from functools import cached_property

from fort_mesa._engine.compiler import (
    advice,
    arithmetic,
    calls,
    comparisons,
    constants,
    list_operations,
    numpy_numbers,
    sequences,
    values,
)
from fort_mesa._engine.compiler.values import BOOL, Value
from fort_mesa._engine.compiler.writer import Variable, Writer
from fort_mesa._user_code.source import FunctionNode

_UNDEFINED = object()
_KEY_ARGUMENT = "<item>"  # a name that no source can contain


class ExpressionTranslator(Writer):
    """A writer that can translate expressions."""

    @cached_property
    def inner_functions(self) -> dict[str, ast.FunctionDef]:
        """The functions that are defined directly in this function's body, by name."""
        node = self.definition.node
        if isinstance(node, ast.Lambda):
            return {}
        return {child.name: child for child in node.body if isinstance(child, ast.FunctionDef)}

    @cached_property
    def local_names(self) -> set[str]:
        """The names that are local to this function, by Python's rules."""
        return _local_names_of(self.definition.node)

    @cached_property
    def _implied_key_calls(self) -> dict[ast.expr, ast.Call]:
        """The syntax `f(item)` for each `key=f`, kept since variables are identified by nodes."""
        return {}

    def expression(self, node: ast.expr) -> Value:
        outer_node = self.node
        self.node = node
        value = self._translate_expression(node)
        self.node = outer_node
        return value

    def condition(self, node: ast.expr) -> Value:
        """Write an expression of which only the truth counts, and return that as a bool.

        So the operands of `other and other.c` need not have one type.
        """
        match node:
            case ast.BoolOp(operator, operands):
                return self._and_or(node, operator, operands, self.condition)
            case ast.UnaryOp(ast.Not(), operand):
                return comparisons.negation(self, self.condition(operand))
        return comparisons.truth(self, self.expression(node))

    def key_function(self, node: ast.expr) -> Callable[[Value], Value]:
        call = ast.Call(node, [ast.Name(_KEY_ARGUMENT)], [])
        call = self._implied_key_calls.setdefault(node, call)
        ast.fix_missing_locations(ast.copy_location(call, node))

        def write_call(item: Value) -> Value:
            if isinstance(node, ast.Lambda):
                return self._call_with_captures(node, [item], {})
            argument = (node, "item")
            outer_scope = self.scope
            self.scope = outer_scope | {_KEY_ARGUMENT: argument}
            self.assign(argument, item)
            key = self.expression(call)
            self.scope = outer_scope
            return key

        return write_call

    def _translate_expression(self, node: ast.expr) -> Value:
        """Write an expression according to its sort of syntax, or refuse it."""
        match node:
            case ast.Constant(value):
                return constants.embedded(self, value, "This")
            case ast.Name(name):
                return self._read_name(name)
            case ast.Attribute(holder, name):
                return calls.attribute(self, self.expression(holder), self.mangled(name))
            case ast.Call(ast.Name(name)) if (
                name in self.inner_functions and name not in self.scope
            ):
                self._read_name(name)  # refuses a call that comes before the definition
                arguments, keywords = calls.evaluate_arguments(self, node)
                return self._call_with_captures(self.inner_functions[name], arguments, keywords)
            case ast.Call():
                return calls.call(self, node)
            case ast.BinOp(left, operator, right):
                return self._binary(operator, self.expression(left), self.expression(right))
            case ast.UnaryOp(ast.Not()):
                return self.condition(node)
            case ast.UnaryOp(operator, operand):
                return arithmetic.unary(self, operator, self.expression(operand))
            case ast.BoolOp(operator, operands):
                return self._and_or(node, operator, operands, self.expression)
            case ast.Compare(ast.Call(ast.Attribute(attr="random"), [], []), [ast.Lt()], [p]):
                return self._chance(self.expression(node.left), self.expression(p))
            case ast.Compare(left, operators, others):
                return self._comparison_chain(self.expression(left), operators, others)
            case ast.IfExp():
                return self._conditional_expression(node)
            case ast.NamedExpr(target, assigned):
                result = self.expression(assigned)
                self.store(target, result)
                return result
            case ast.Tuple(items):
                return values.tuple_of([self.expression(item) for item in items])
            case ast.List(items):
                return sequences.new_list(self, items, node)
            case ast.ListComp():
                return sequences.new_list(self, [ast.Starred(node)], node)
            case ast.Dict(keys, items) if all(keys):  # `**other` has None for a key
                pairs = [
                    values.tuple_of([self.expression(key), self.expression(item)])
                    for key, item in zip(filter(None, keys), items, strict=True)
                ]
                return values.tuple_of(pairs, values.DICT)
            case ast.Subscript(sequence, ast.Slice(None, None, None)):
                return sequences.copy_of(self, self.expression(sequence))
            case ast.Subscript(sequence, ast.Slice() as bounds):
                return list_operations.sliced(self, self.expression(sequence), bounds)
            case ast.Subscript(sequence, index):
                return sequences.subscript(self, self.expression(sequence), self.expression(index))
        general_advice = "This is not compiled. Use numbers, tuples and lists."
        self.refuse(advice.FOR_SYNTAX.get(type(node), general_advice))

    def _binary(self, operator: ast.operator, left: Value, right: Value) -> Value:
        """Write `left <operator> right`, for numbers or for lists."""
        are_lists = {left.type.name, right.type.name} <= sequences.LIST_TYPES
        if are_lists and isinstance(operator, ast.Add):
            return list_operations.joined(self, left, right)
        return arithmetic.binary(self, operator, left, right)

    def _read_name(self, name: str) -> Value:
        """Return the value of a local variable, or of a name from outside the function."""
        if name not in self.scope and name not in self.local_names:
            return self._read_outer_name(name)
        variable = self.scope.get(name, name)
        if variable not in self.assigned:
            self.refuse(f"{name} may be unset here. Give it a value before the if or the loop.")
        return self.read(variable)

    def _read_outer_name(self, name: str) -> Value:
        """Return the value of a closure's variable, a global or a built-in."""
        function = self.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))

        def present_value() -> object:
            if name not in cells:
                return function.__globals__.get(name, getattr(builtins, name, _UNDEFINED))
            try:
                return cells[name].cell_contents
            except ValueError:
                return _UNDEFINED

        if present_value() is _UNDEFINED:
            self.refuse(
                f"{name} is not defined. If it is a number of the class, write self.{name}."
            )
        if self.is_in_the_package():
            return constants.embedded(self, present_value(), name)
        return constants.watched(self, (function, name), present_value, name)

    def _and_or(
        self,
        result: Variable,
        operator: ast.boolop,
        operands: Sequence[ast.expr],
        evaluate: Callable[[ast.expr], Value],
    ) -> Value:
        """Write `a and b ...` or `a or b ...`, which stops at the first operand that decides it.

        `evaluate` writes one operand, and the variable `result` collects the outcome.
        """
        first = evaluate(operands[0])
        rest = operands[1:]
        if not rest:
            return first
        if isinstance(operator, ast.And):
            goes_on = comparisons.truth(self, first)
        else:
            goes_on = comparisons.negation(self, first)
        if goes_on.literal is not None:
            return self._and_or(result, operator, rest, evaluate) if goes_on.literal else first
        self.assign(result, first)
        with self.block(f"if {goes_on.code}"):
            self.assign(result, self._and_or(result, operator, rest, evaluate))
        return self.read(result)

    def _chance(self, draw: Value, p: Value) -> Value:
        """Write `self.random.random() < p`, in a form that a trial can follow."""
        if draw.type != values.FLOAT or p.type not in values.NUMBERS:
            return numpy_numbers.computed_from(self._comparison(ast.Lt(), draw, p), draw, p)
        holds = self.bind(f"trials.is_below(run, {draw.code}, {self.as_float(p).code})", BOOL)
        return numpy_numbers.computed_from(holds, p)

    def _comparison_chain(
        self, left: Value, operators: Sequence[ast.cmpop], others: Sequence[ast.expr]
    ) -> Value:
        """Write `left < b <= c ...`, which stops at the first comparison that fails."""
        right = self.expression(others[0])
        holds = self._comparison(operators[0], left, right)
        if not isinstance(operators[0], ast.In | ast.NotIn | ast.Is | ast.IsNot):
            holds = numpy_numbers.computed_from(holds, left, right)._replace(literal=holds.literal)
        if len(operators) == 1:
            return holds
        result = self.bind(holds.code, BOOL)
        with self.block(f"if {result.code}"):
            rest_holds = self._comparison_chain(right, operators[1:], others[1:])
            self.emit(f"{result.code} = {rest_holds.code}")
        return result._replace(type=values.join(holds.type, rest_holds.type) or BOOL)

    def _comparison(self, operator: ast.cmpop, left: Value, right: Value) -> Value:
        match operator:
            case ast.In():
                return sequences.contains(self, left, right)
            case ast.NotIn():
                return comparisons.negation(self, sequences.contains(self, left, right))
            case ast.Eq():
                return sequences.equal(self, left, right)
            case ast.NotEq():
                return comparisons.negation(self, sequences.equal(self, left, right))
        return comparisons.compare(self, operator, left, right)

    def _conditional_expression(self, node: ast.IfExp) -> Value:
        """Write `a if test else b`, or only the one side if the test is a literal."""
        test = self.condition(node.test)
        if test.literal is not None:
            return self.expression(node.body if test.literal else node.orelse)
        with self.block(f"if {test.code}"):
            self.assign(node, self.expression(node.body))
        with self.block("else"):
            self.assign(node, self.expression(node.orelse))
        return self.read(node)

    def _call_with_captures(
        self, node: FunctionNode, arguments: list[Value], keywords: dict[str, Value]
    ) -> Value:
        """Write the call of a lambda or a nested function, passing the outer variables it reads."""
        if node.args.defaults or any(node.args.kw_defaults) or getattr(node, "decorator_list", []):
            self.refuse("An inner function cannot have defaults or decorators. Move it outside.")
        all_names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        free_names = all_names - _local_names_of(node)
        if free_names & self.inner_functions.keys():
            self.refuse("An inner function cannot call another. Move them outside the method.")
        scope_of_call = self.scope
        if not isinstance(
            node, ast.Lambda
        ):  # a def cannot see into the comprehension that calls it
            self.scope = {}
        captured_names = sorted(free_names & {*self.local_names, *self.scope})
        captured = {name: self._read_name(name) for name in captured_names}
        self.scope = scope_of_call
        return self.call_inner_function(node, arguments, keywords, captured)


def _local_names_of(function: FunctionNode) -> set[str]:
    """Return the names that a function binds, without those of inner functions and generators."""
    names = {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}
    pending: list[ast.AST] = (
        [function.body] if isinstance(function, ast.Lambda) else [*function.body]
    )
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.comprehension):
            pending += [node.iter, *node.ifs]
        elif not isinstance(node, ast.Lambda):
            pending += ast.iter_child_nodes(node)
    return names

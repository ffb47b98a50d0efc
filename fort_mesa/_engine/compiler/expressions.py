"""Translates expressions."""

import ast
import builtins
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

from fort_mesa._engine.compiler import advice, arithmetic, calls, sequences, values
from fort_mesa._engine.compiler.values import BOOL, Value
from fort_mesa._engine.compiler.writer import Writer
from fort_mesa._user_code.source import Node

_UNSET = object()


class Expressions(Writer):
    @cached_property
    def inner_functions(self) -> dict[str, ast.FunctionDef]:
        body = self.definition.node.body
        nodes = body if isinstance(body, list) else []
        return {each.name: each for each in nodes if isinstance(each, ast.FunctionDef)}

    @cached_property
    def variables(self) -> set[str]:
        """The names that are local to the function, by Python's rules."""
        return _bound_in(self.definition.node)

    def expression(self, node: ast.expr) -> Value:
        outer, self.node = self.node, node
        value = self._translate(node)
        self.node = outer
        return value

    def condition(self, node: ast.expr) -> Value:
        """Only its truth counts, so `other and other.c` need not have one type."""
        match node:
            case ast.BoolOp(sign, operands):
                return self._either(node, sign, operands, self.condition)
            case ast.UnaryOp(ast.Not(), operand):
                return arithmetic.negation(self, self.condition(operand))
        return arithmetic.truth(self, self.expression(node))

    def key_function(self, node: ast.expr) -> Callable[[Value], Value]:
        def apply(item: Value) -> Value:
            if isinstance(node, ast.Lambda):
                return self._call_inner(node, [item], {})
            outer, self.scope = self.scope, self.scope | {"<item>": (node, "item")}
            self.assign((node, "item"), item)
            value = self.expression(call)
            self.scope = outer
            return value

        call = self.synthetic.setdefault(node, ast.Call(node, [ast.Name("<item>")], []))
        ast.fix_missing_locations(ast.copy_location(call, node))
        return apply

    @cached_property
    def synthetic(self) -> dict[ast.expr, ast.Call]:
        """Calls that the source only implies. They are kept, since variables are named by them."""
        return {}

    def _translate(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                return self.frozen(value, "This")
            case ast.Name(name):
                return self._variable(name)
            case ast.Attribute(holder, name):
                return calls.attribute(self, self.expression(holder), self.mangled(name))
            case ast.Call(ast.Name(name)) if (
                name in self.inner_functions and name not in self.scope
            ):
                self._variable(name)
                return self._call_inner(self.inner_functions[name], *calls.arguments(self, node))
            case ast.Call():
                return calls.call(self, node)
            case ast.BinOp(left, sign, right):
                return arithmetic.binary(self, sign, self.expression(left), self.expression(right))
            case ast.UnaryOp(ast.Not()):
                return self.condition(node)
            case ast.UnaryOp(sign, operand):
                return arithmetic.unary(self, sign, self.expression(operand))
            case ast.BoolOp(sign, operands):
                return self._either(node, sign, operands, self.expression)
            case ast.Compare(left, signs, others):
                return self._chain(self.expression(left), signs, others)
            case ast.IfExp(test, first, second):
                return self._if_else(node, self.condition(test), first, second)
            case ast.NamedExpr(target, value):
                self.store(target, result := self.expression(value))
                return result
            case ast.Tuple(items):
                return values.tuple_of([self.expression(each) for each in items])
            case ast.List(items):
                return sequences.new_list(self, items, node)
            case ast.ListComp():
                return sequences.new_list(self, [ast.Starred(node)], node)
            case ast.Dict(keys, items) if all(keys):
                pairs = zip(filter(None, keys), items, strict=True)
                made = [values.tuple_of(list(map(self.expression, each))) for each in pairs]
                return values.tuple_of(made, values.DICT)
            case ast.Subscript(sequence, ast.Slice(None, None, None)):
                return sequences.copy_of(self, self.expression(sequence))
            case ast.Subscript(sequence, index):
                return sequences.subscript(self, self.expression(sequence), self.expression(index))
        self.refuse(
            advice.OF_SYNTAX.get(type(node), "This is not compiled. Use numbers, tuples and lists.")
        )

    def _variable(self, name: str) -> Value:
        if name in self.scope or name in self.variables:
            variable = self.scope.get(name, name)
            if variable not in self.assigned:
                self.refuse(f"{name} may be unset here. Give it a value before the if or the loop.")
            return self.read(variable)
        function = self.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))

        def get() -> object:
            if name not in cells:
                return function.__globals__.get(name, getattr(builtins, name, _UNSET))
            try:
                return cells[name].cell_contents
            except ValueError:
                return _UNSET

        if get() is _UNSET:
            self.refuse(
                f"{name} is not defined. If it is a number of the class, write self.{name}."
            )
        if self.is_in_the_package():
            return self.frozen(get(), name)
        return self.outside((function, name), get, name)

    def _either(
        self,
        result: Hashable,
        sign: ast.boolop,
        operands: Sequence[ast.expr],
        evaluate: Callable[[ast.expr], Value],
    ) -> Value:
        first = evaluate(operands[0])
        if len(operands) == 1:
            return first
        test = arithmetic.truth if isinstance(sign, ast.And) else arithmetic.negation
        goes_on = test(self, first)
        if goes_on.literal is not None:
            return self._either(result, sign, operands[1:], evaluate) if goes_on.literal else first
        self.assign(result, first)
        with self.block(f"if {goes_on.code}"):
            self.assign(result, self._either(result, sign, operands[1:], evaluate))
        return self.read(result)

    def _chain(self, left: Value, signs: Sequence[ast.cmpop], others: Sequence[ast.expr]) -> Value:
        sign, right = signs[0], self.expression(others[0])
        if isinstance(sign, ast.In | ast.NotIn):
            found = sequences.contains(self, left, right)
            holds = found if isinstance(sign, ast.In) else arithmetic.negation(self, found)
        elif isinstance(sign, ast.Eq | ast.NotEq):
            same = sequences.equal(self, left, right)
            holds = same if isinstance(sign, ast.Eq) else arithmetic.negation(self, same)
        else:
            holds = arithmetic.compare(self, sign, left, right)
        if len(signs) == 1:
            return holds
        result = self.bind(holds.code, BOOL)
        with self.block(f"if {result.code}"):
            self.emit(f"{result.code} = {self._chain(right, signs[1:], others[1:]).code}")
        return result

    def _if_else(self, result: Hashable, test: Value, first: ast.expr, second: ast.expr) -> Value:
        if test.literal is not None:
            return self.expression(first if test.literal else second)
        for header, branch in ((f"if {test.code}", first), ("else", second)):
            with self.block(header):
                self.assign(result, self.expression(branch))
        return self.read(result)

    def _call_inner(self, node: Node, given: list[Value], keywords: dict[str, Value]) -> Value:
        """Call a lambda or a nested function, passing it the variables that it shares."""
        if node.args.defaults or any(node.args.kw_defaults) or getattr(node, "decorator_list", []):
            self.refuse("An inner function cannot have defaults or decorators. Move it outside.")
        read = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)} - _bound_in(node)
        if read & self.inner_functions.keys():
            self.refuse("An inner function cannot call another. Move them outside the method.")
        outer = self.scope
        self.scope = outer if isinstance(node, ast.Lambda) else {}
        names = sorted(read & {*self.variables, *self.scope})
        shared = {f"<{name}>": self._variable(name) for name in names}
        self.scope = outer
        return self.invoke(self.function, given, keywords | shared, node)


def _bound_in(function: Node) -> set[str]:
    names = {each.arg for each in ast.walk(function.args) if isinstance(each, ast.arg)}
    pending: list[ast.AST] = (
        [*function.body] if isinstance(function.body, list) else [function.body]
    )
    for node in pending:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.comprehension):
            pending += [node.iter, *node.ifs]
        elif not isinstance(node, ast.Lambda):
            pending += ast.iter_child_nodes(node)
    return names

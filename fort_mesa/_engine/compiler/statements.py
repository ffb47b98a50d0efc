"""Translates statements."""

import ast
from collections.abc import Hashable, Sequence

from fort_mesa._engine.compiler import (
    advice,
    arithmetic,
    calls,
    members,
    sequences,
    storage,
    values,
)
from fort_mesa._engine.compiler.expressions import Expressions
from fort_mesa._engine.compiler.values import INT, LIST, NONE, NUMBERS, PLAYER, Type, Value

_RESULT = "<result>"
_MOST_ROUNDS = 10**9  # nobody may be there to press Ctrl-C


class Statements(Expressions):
    def restart(self) -> None:
        super().restart()
        self._exits: list[list[set[Hashable]]] = []

    def body(self) -> Type:
        """Write the function's statements, and return the type of its result."""
        node = self.definition.node
        if self._block(node.body if isinstance(node.body, list) else [ast.Return(node.body)]):
            self._return(values.NOTHING)
        return self.types.get(_RESULT, NONE)

    def store(self, target: ast.expr, value: Value, is_new: bool = False) -> None:
        match target:
            case ast.Name(name):
                self.assign(self.scope.get(name, name), value, name)
            case ast.Attribute(holder, name):
                self._put(self.expression(holder), name, value, is_new)
            case ast.Subscript(ast.Name(name), index) if self._is_own_list(name):
                self._put_item(name, self._position(name, index), value)
            case ast.Subscript(holder, index):
                storage.set_item(self, *self._stored_item(holder, index), value)
            case ast.Tuple(parts) | ast.List(parts):
                for part, item in zip(parts, self._unpacked(value, len(parts)), strict=True):
                    self.store(part, item)
            case _:
                self.refuse("Only a variable, an attribute or an item of a list can be set.")

    def _block(self, statements: Sequence[ast.stmt]) -> bool:
        """Return whether its end can be reached."""
        for statement in statements:
            self.node = statement if hasattr(statement, "lineno") else self.node
            if not self._statement(statement):
                return False
        return True

    def _statement(self, node: ast.stmt) -> bool:
        match node:
            case ast.Pass() | ast.AnnAssign(value=None) | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [item], [])) if (
                self._is_own_list(name)
            ):
                sequences.append(self, name, self.expression(item))
            case ast.Expr(value):
                self.expression(value)
            case ast.Assign(targets, value):
                result = self.expression(value)
                for target in targets:
                    self.store(target, result, len(targets) == 1 and self._is_unshared(value))
            case ast.AnnAssign(target, _, ast.expr() as value):
                self.store(target, self.expression(value), self._is_unshared(value))
            case ast.AugAssign(target, sign, value):
                self._augment(target, sign, value)
            case ast.FunctionDef(name) if self._is_defined_once(node):
                self.assign(name, values.constant(node))
            case ast.If(test, body, otherwise):
                return self._if(self.condition(test), body, otherwise)
            case ast.For() | ast.While() if not node.orelse:
                return self._loop(node)
            case ast.Assert(test, message):
                with self.block(f"if {arithmetic.negation(self, self.condition(test)).code}"):
                    self.fail(AssertionError, *self._message(message))
            case ast.Return() | ast.Raise() | ast.Break() | ast.Continue():
                self._leave(node)
                return False
            case _:
                usual = "This is not compiled. Use assignments, if, for and while, without else."
                self.refuse(advice.OF_SYNTAX.get(type(node), usual))
        return True

    def _leave(self, node: ast.stmt) -> None:
        match node:
            case ast.Return(value):
                self._return(self.expression(value) if value else values.NOTHING)
            case ast.Raise(ast.Call(error, [] | [_] as message, []), None):
                self._raise(error, *message)
            case ast.Raise(ast.Name() as error, None):
                self._raise(error)
            case ast.Raise():
                self.refuse('Raise an error with one message, as in raise ValueError("why").')
            case ast.Break():
                self._exits[-1].append(set(self.assigned))
                self.emit("break")
            case _:
                self.emit("continue")

    def _return(self, value: Value) -> None:
        self.emit(f"return {self.widen(_RESULT, value, 'What it returns')}")

    def _raise(self, node: ast.expr, message: ast.expr | None = None) -> None:
        error = self.expression(node).type.constant
        if not (isinstance(error, type) and issubclass(error, Exception)):
            self.refuse('Raise an error with one message, as in raise ValueError("why").')
        self.fail(error, *self._message(message))

    def _message(self, node: ast.expr | None) -> list[str | Value]:
        parts = node.values if isinstance(node, ast.JoinedStr) else [node] if node else []
        return [self._shown(each) for each in parts] or ["failed"]

    def _shown(self, node: ast.expr) -> str | Value:
        value = self.expression(node.value if isinstance(node, ast.FormattedValue) else node)
        is_varying = value.type.name == values.STATE and value.type.constant is None
        is_player = value.type.name == PLAYER and not value.type.optional
        if value.type in NUMBERS or is_varying or is_player:
            return value
        return str(value.type.constant or value.type.name)

    def _if(self, test: Value, body: list[ast.stmt], otherwise: list[ast.stmt]) -> bool:
        if test.literal is not None:
            return self._block(body if test.literal else otherwise)
        ends = []
        for header, statements in ((f"if {test.code}", body), ("else", otherwise)):
            with self.block(header):
                ends += [self.assigned] if self._block(statements) else []
        self.assigned = set.intersection(*ends) if ends else self.assigned
        return bool(ends)

    def _loop(self, node: ast.For | ast.While) -> bool:
        """Afterwards a variable is set if it is set at each way out."""
        self._exits.append(exits := [])
        if isinstance(node, ast.For):
            named, self.named_lists = self.named_lists, set()
            over = sequences.iterated(self, node.iter, is_statement=True)
            looped, self.named_lists = self.named_lists, named
            replaced, self.replaced = self.replaced, set()
            exits.append(set(self.assigned))
            with sequences.loop(self, over) as item:
                self.store(node.target, item)
                self._block(node.body)
            self.refuse_replaced(looped, node)
            self.replaced |= replaced
        else:
            rounds = self.bind("0", INT).code
            with self.block("while True"):
                self.emit(f"{rounds} += 1")
                self.emit("runtime.poll(run)")
                self.check(f"{rounds} > {_MOST_ROUNDS}", RuntimeError, "the loop seems endless")
                if not (test := self.condition(node.test)).literal:
                    exits.append(set(self.assigned))
                    with self.block(f"if not {test.code}"):
                        self.emit("break")
                self._block(node.body)
        self._exits.pop()
        self.assigned = set.intersection(*exits) if exits else self.assigned
        return bool(exits)

    def _augment(self, target: ast.expr, sign: ast.operator, change: ast.expr) -> None:
        def changed(old: Value) -> Value:
            if old.type.name == LIST:
                self.refuse("Use append to change a list.")
            return arithmetic.binary(self, sign, old, self.expression(change))

        match target:
            case ast.Attribute(holder, name):
                owner = self.expression(holder)
                self._put(owner, name, changed(calls.attribute(self, owner, self.mangled(name))))
            case ast.Subscript(ast.Name(name), index) if self._is_own_list(name):
                at = self._position(name, index)
                self._put_item(name, at, changed(sequences.indexed(self, self.read(name)).item(at)))
            case ast.Subscript(holder, index):
                stored, at = self._stored_item(holder, index)
                storage.set_item(
                    self, stored, at, changed(sequences.indexed(self, stored).item(at))
                )
            case _:
                self.store(target, changed(self.expression(target)))

    def _put(self, holder: Value, name: str, value: Value, is_new: bool = False) -> None:
        if holder.type == values.MODEL:
            storage.set_in_model(self, self.mangled(name), value)
        elif holder.type.name == PLAYER or holder.type == NONE:
            members.put(self, holder, self.mangled(name), value, is_new)
        else:
            self.refuse("Compiled code changes only players and the model. Use self.model instead.")

    def _stored_item(self, holder: ast.expr, index: ast.expr) -> tuple[Value, str]:
        if (stored := self.expression(holder)).type.name not in values.STORED:
            self.refuse(
                f"Compiled code cannot change {stored.type}. "
                "Give each player a list of its own in __init__, and change that."
            )
        length = sequences.indexed(self, stored).length
        return stored, sequences.position(self, length, self.expression(index))

    def _is_unshared(self, node: ast.expr) -> bool:
        """Whether it is a new list, or the last use of a variable that names one."""
        if not isinstance(node, ast.Name):
            return storage.is_new_list(node)
        uses = (n for n in ast.walk(self.definition.node) if getattr(n, "id", "") == node.id)
        last = max(uses, key=lambda each: (each.lineno, each.col_offset))  # type: ignore[attr-defined]
        return last is node and not self._exits and self._names_new_lists(node.id)

    def _position(self, name: str, index: ast.expr) -> str:
        return sequences.position(self, f"len({self.name(name)})", self.expression(index))

    def _put_item(self, name: str, at: str, value: Value) -> None:
        self.emit(f"{self.name(name)}[{at}] = {sequences.as_item(self, name, value)}")

    def _is_own_list(self, name: str) -> bool:
        """Whether it only ever names a new list, so that no other name has a narrower type."""
        if name not in self.assigned or self.types[name].name != LIST:
            return False
        if not self._names_new_lists(name):
            self.refuse(f"Only a list made here can change. Copy it first: mine = list({name}).")
        return True

    def _names_new_lists(self, name: str) -> bool:
        nodes = list(ast.walk(self.definition.node))
        stores = [n for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
        fresh = [to for node in nodes for to, value in _pairs(node) if storage.is_new_list(value)]
        own = [each for each in stores if each.id == name]
        is_argument = any(isinstance(each, ast.arg) and each.arg == name for each in nodes)
        return bool(own) and not is_argument and set(own) <= set(fresh)

    def _is_defined_once(self, node: ast.FunctionDef) -> bool:
        return self.inner_functions.get(node.name) is node

    def _unpacked(self, value: Value, count: int) -> list[Value]:
        if value.type.name in (values.TUPLE, values.FIXED_LIST) and len(value.type.items) == count:
            return [self.bind(each.code, each.type) for each in values.items_of(value)]
        length, item, _ = sequences.indexed(self, value)
        self.check(f"{length} != {count}", ValueError, f"expected {count} values to unpack")
        return [item(str(k)) for k in range(count)]


def _pairs(node: ast.AST) -> list[tuple[ast.expr, ast.expr]]:
    """What an assignment sets, and to what."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(given)):
            return list(zip(targets, given, strict=False))
        case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
            return [(target, value)]
    return []

"""Translates statements: assignments, branches, loops, `return` and `raise`.

Methods that write statements return whether the code after them can be reached. They also keep
`assigned` up to date, because Numba would silently read an unset variable as 0.
"""

import ast
from collections.abc import Sequence

from fort_mesa._engine.compiler import (
    advice,
    arithmetic,
    calls,
    comparisons,
    members,
    sequences,
    storage,
    tallies,
    values,
)
from fort_mesa._engine.compiler.expressions import ExpressionTranslator
from fort_mesa._engine.compiler.values import INT, LIST, NONE, NUMBERS, PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import Variable

_RESULT = "<result>"  # the variable whose type is the function's return type
_MOST_ROUNDS = 10**9  # of a while loop, since nobody may be there to press Ctrl-C
_HOW_TO_RAISE = 'Raise an error with one message, as in raise ValueError("why").'


class StatementTranslator(ExpressionTranslator):
    """A writer that can translate the whole body of a function."""

    def start_pass(self) -> None:
        super().start_pass()
        # For each loop that is open, the variables that are set at each way out of it.
        self._loop_exits: list[list[set[Variable]]] = []

    def write_body(self) -> Type:
        """Write the function's statements, and return the type of its result."""
        node = self.definition.node
        statements = [ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body
        if self._statements(statements):
            self._return(values.NONE_VALUE)
        return self.variable_types.get(_RESULT, NONE)

    def _statements(self, statements: Sequence[ast.stmt]) -> bool:
        """Write statements as far as they can be reached, and return whether their end can be."""
        for statement in statements:
            if hasattr(statement, "lineno"):  # the return that a lambda implies has none
                self.node = statement
            if not self._statement(statement):
                return False
        return True

    def _statement(self, node: ast.stmt) -> bool:
        """Write or refuse one statement, and return whether the next can be reached."""
        match node:
            case ast.Pass() | ast.AnnAssign(value=None) | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [item], [])) if (
                self._is_changeable_list(name)
            ):
                sequences.append(self, name, self.expression(item))
            case ast.Expr(value):
                self.expression(value)
            case ast.Assign(targets, value):
                self._assignment(targets, value)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assignment([target], value)
            case ast.AugAssign(target, operator, value):
                self._augmented_assignment(target, operator, value)
            case ast.FunctionDef(name) if self.inner_functions.get(name) is node:
                self.assign(name, values.constant(node))  # it is translated where it is called
            case ast.If():
                return self._if(node)
            case ast.For() | ast.While() if not node.orelse:
                return self._loop(node)
            case ast.Assert(test, message):
                fails = comparisons.negation(self, self.condition(test))
                with self.block(f"if {fails.code}"):
                    self.raise_error(AssertionError, *self._message_parts(message))
            case ast.Return(value):
                self._return(self.expression(value) if value else values.NONE_VALUE)
                return False
            case ast.Raise():
                self._raise(node)
                return False
            case ast.Break():
                self._note_loop_exit()
                self.emit("break")
                return False
            case ast.Continue():
                self.emit("continue")
                return False
            case _:
                general = "This is not compiled. Use assignments, if, for and while, without else."
                self.refuse(advice.FOR_SYNTAX.get(type(node), general))
        return True

    # Returning and raising

    def _return(self, value: Value) -> None:
        self.emit(f"return {self.widen(_RESULT, value, 'What it returns')}")

    def _raise(self, node: ast.Raise) -> None:
        """Write `raise Error`, `raise Error()` or `raise Error(message)`, and refuse the rest."""
        message: ast.expr | None
        match node:
            case ast.Raise(ast.Call(error_node, [message], []), None):
                pass
            case ast.Raise(ast.Call(error_node, [], []) | (ast.Name() as error_node), None):
                message = None
            case _:
                self.refuse(_HOW_TO_RAISE)
        error = self.expression(error_node).type.constant
        if not (isinstance(error, type) and issubclass(error, Exception)):
            self.refuse(_HOW_TO_RAISE)
        self.raise_error(error, *self._message_parts(message))

    def _message_parts(self, message: ast.expr | None) -> list[str | Value]:
        """Return the fixed texts and the run-time values that an error's message is made of."""
        if message is None:
            return ["failed"]
        parts = message.values if isinstance(message, ast.JoinedStr) else [message]
        return [self._message_part(part) for part in parts] or ["failed"]

    def _message_part(self, node: ast.expr) -> str | Value:
        """Return a value that compiled code can report, or else a fixed text for it."""
        value = self.expression(node.value if isinstance(node, ast.FormattedValue) else node)
        is_varying_label = value.type.name == values.LABEL and value.type.constant is None
        is_player = value.type.name == PLAYER and not value.type.optional
        if value.type in NUMBERS or is_varying_label or is_player:
            return value
        return str(value.type.constant or value.type.name)

    # Branches and loops

    def _if(self, node: ast.If) -> bool:
        """Write an `if`, or one branch for a literal test. Return whether its end is reached."""
        test = self.condition(node.test)
        if test.literal is not None:
            return self._statements(node.body if test.literal else node.orelse)
        assigned_at_ends = []
        for header, statements in ((f"if {test.code}", node.body), ("else", node.orelse)):
            with self.block(header):
                if self._statements(statements):
                    assigned_at_ends.append(self.assigned)
        return self._merge_paths(assigned_at_ends)

    def _loop(self, node: ast.For | ast.While) -> bool:
        """Write a loop, and return whether there is a way out of it to the next statement."""
        self._loop_exits.append([])
        if isinstance(node, ast.For):
            self._for(node)
        else:
            self._while(node)
        return self._merge_paths(self._loop_exits.pop())

    def _for(self, node: ast.For) -> None:
        """Write a `for` loop, and refuse it if its body replaces the list that it runs over."""
        # Both sets are emptied for a while, to see what this loop alone adds to them.
        aliased_outside = self.aliased_lists
        self.aliased_lists = set()
        view = sequences.view_of_iterable(self, node.iter, in_for=True)
        looped_over = self.aliased_lists
        self.aliased_lists = aliased_outside
        replaced_outside = self.replaced_lists
        self.replaced_lists = set()

        self._note_loop_exit()  # it may not run at all
        with sequences.loop(self, view) as item:
            self.store(node.target, item)
            self._statements(node.body)
        self.refuse_replaced_lists(looped_over, node)
        self.replaced_lists |= replaced_outside

    def _while(self, node: ast.While) -> None:
        """Write a `while` loop that can be interrupted, and that raises if it seems endless."""
        self.draft.searches = True
        rounds = self.bind("0", INT).code
        with self.block("while True"):  # the test may take several lines, so it goes inside
            self.emit(f"{rounds} += 1")
            self.emit("runtime.check_for_interrupt(run)")
            self.raise_if(f"{rounds} > {_MOST_ROUNDS}", RuntimeError, "the loop seems endless")
            test = self.condition(node.test)
            if not test.literal:
                self._note_loop_exit()
                with self.block(f"if not {test.code}"):
                    self.emit("break")
            self._statements(node.body)

    def _note_loop_exit(self) -> None:
        """Note that the innermost loop can be left with the variables that are set at present."""
        self._loop_exits[-1].append(set(self.assigned))

    def _merge_paths(self, assigned_by_path: list[set[Variable]]) -> bool:
        """Count as set the variables that every path sets, and return whether there is a path."""
        if not assigned_by_path:
            return False
        self.assigned = set.intersection(*assigned_by_path)
        return True

    # Assignments

    def _assignment(self, targets: list[ast.expr], value_node: ast.expr) -> None:
        value = self.expression(value_node)
        is_unshared = len(targets) == 1 and self._is_unshared_list(value_node)
        for target in targets:
            self.store(target, value, is_unshared=is_unshared)

    def store(self, target: ast.expr, value: Value, *, is_unshared: bool = False) -> None:
        """Write an assignment. `is_unshared` says that no other name refers to a list."""
        match target:
            case ast.Name(name):
                self.assign(self.scope.get(name, name), value, name)
            case ast.Attribute(holder, name):
                self._set_attribute(self.expression(holder), name, value, is_unshared=is_unshared)
            case ast.Subscript(ast.Name(name), index) if self._is_changeable_list(name):
                self._set_local_item(name, self._local_position(name, index), value)
            case ast.Subscript(holder, index):
                stored, position = self._stored_list_and_position(holder, index)
                storage.set_item(self, stored, position, value)
            case ast.Tuple(parts) | ast.List(parts):
                for part, item in zip(parts, self._unpack(value, len(parts)), strict=True):
                    self.store(part, item)
            case _:
                self.refuse("Only a variable, an attribute or an item of a list can be set.")

    def _augmented_assignment(
        self, target: ast.expr, operator: ast.operator, operand: ast.expr
    ) -> None:
        """Write `target += operand` or the like, evaluating the parts of the target only once."""

        def updated(old: Value) -> Value:
            if old.type.name == LIST:
                self.refuse("Use append to change a list, or make a new one, as in a = a + b.")
            return arithmetic.binary(self, operator, old, self.expression(operand))

        match target:
            case ast.Attribute(holder_node, name):
                holder = self.expression(holder_node)
                old = calls.attribute(self, holder, self.mangled(name))
                self._set_attribute(holder, name, updated(old))
            case ast.Subscript(ast.Name(name), index) if self._is_changeable_list(name):
                position = self._local_position(name, index)
                old = sequences.view_of(self, self.read(name)).item_at(position)
                self._set_local_item(name, position, updated(old))
            case ast.Subscript(holder_node, index):
                stored, position = self._stored_list_and_position(holder_node, index)
                old = sequences.view_of(self, stored).item_at(position)
                storage.set_item(self, stored, position, updated(old))
            case _:
                self.store(target, updated(self.expression(target)))

    def _set_attribute(
        self, holder: Value, name: str, value: Value, *, is_unshared: bool = False
    ) -> None:
        if holder.type == values.MODEL:
            storage.set_model_attribute(self, self.mangled(name), value)
        elif holder.type.name == PLAYER or holder.type == NONE:
            members.set_attribute(self, holder, self.mangled(name), value, is_unshared=is_unshared)
        else:
            self.refuse("Compiled code changes only players and the model. Use self.model instead.")

    def _unpack(self, value: Value, count: int) -> list[Value]:
        """Return the items of a value that is assigned to `count` targets."""
        is_tuple = value.type.name in (values.TUPLE, values.CONSTANT_LIST)
        if is_tuple and len(value.type.items) == count:
            return [self.bind(item.code, item.type) for item in values.items_of(value)]
        view = sequences.view_of(self, value)
        self.raise_if(f"{view.length} != {count}", ValueError, f"expected {count} values to unpack")
        return [view.item_at(str(position)) for position in range(count)]

    # Changing lists

    def _stored_list_and_position(self, holder: ast.expr, index: ast.expr) -> tuple[Value, str]:
        """Return the player's list or deque in the target `holder[index]`, and the position."""
        stored = self.expression(holder)
        if stored.type.name not in values.STORED:
            tallies.make_changeable(self, stored.type)  # if it can, the next draft gets further
            self.refuse(
                f"Compiled code cannot change {stored.type}. "
                "Give each player or the model a list of its own in __init__, and change that."
            )
        length = sequences.view_of(self, stored).length
        return stored, sequences.checked_position(self, length, self.expression(index))

    def _local_position(self, name: str, index: ast.expr) -> str:
        """Return the checked position for an index into the list in a local variable."""
        length = f"len({self.name_of(name)})"
        return sequences.checked_position(self, length, self.expression(index))

    def _set_local_item(self, name: str, position: str, item: Value) -> None:
        self.emit(f"{self.name_of(name)}[{position}] = {sequences.code_as_item(self, name, item)}")

    def _is_changeable_list(self, name: str) -> bool:
        """Return whether a variable holds a local list, and refuse one that it did not make.

        A change may widen the type of the items, which another name for the list would not learn.
        """
        if name not in self.assigned or self.variable_types[name].name != LIST:
            return False
        if not _holds_only_new_lists(self.definition.node, name):
            self.refuse(f"Only a list made here can change. Copy it first: mine = list({name}).")
        return True

    def _is_unshared_list(self, node: ast.expr) -> bool:
        """Return whether an expression makes a list, or is the last use of a variable that did."""
        if not isinstance(node, ast.Name):
            return _makes_new_list(node)
        function = self.definition.node
        last_use = max(_uses_of(function, node.id), key=lambda use: (use.lineno, use.col_offset))
        is_in_a_loop = bool(self._loop_exits)
        return last_use is node and not is_in_a_loop and _holds_only_new_lists(function, node.id)


def _makes_new_list(node: ast.expr) -> bool:
    """Return whether the syntax of an expression shows that its value is a new list."""
    match node:
        case (
            ast.BinOp(ast.List(), ast.Mult())
            | ast.BinOp(_, ast.Add())
            | ast.Subscript(_, ast.Slice())
        ):
            return True
        case ast.List() | ast.ListComp() | ast.Call(ast.Name("list" | "sorted")):
            return True
        case ast.Call(ast.Attribute(_, "copy" | "choices" | "sample")):
            return True
    return False


def _holds_only_new_lists(function: ast.AST, name: str) -> bool:
    """Return whether a function assigns to a variable, and nothing but new lists."""
    nodes = list(ast.walk(function))
    if any(isinstance(node, ast.arg) and node.arg == name for node in nodes):
        return False
    targets = {use for use in _uses_of(function, name) if isinstance(use.ctx, ast.Store)}
    targets_of_new_lists = {
        target
        for node in nodes
        for target, value in _targets_and_values(node)
        if _makes_new_list(value)
    }
    return bool(targets) and targets <= targets_of_new_lists


def _uses_of(function: ast.AST, name: str) -> list[ast.Name]:
    return [node for node in ast.walk(function) if isinstance(node, ast.Name) and node.id == name]


def _targets_and_values(node: ast.AST) -> list[tuple[ast.expr, ast.expr]]:
    """Return each target of an assignment with its value, or nothing for any other syntax."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(assigned)):
            return list(zip(targets, assigned, strict=False))
        case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
            return [(target, value)]
    return []

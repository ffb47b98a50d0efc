"""Reads from a class's source what it does with lists of all the players.

A well-mixed sandbox can list one stand-in for each state, in the place of N players, only if the
number of players in a state cannot matter to the code. That is so where a list goes straight into
`max`, `min`, `any` or `all`, or into a random choice, which the sandbox weighs itself. No trial on
some populations can show that, since a rule may react to one count alone. So it is read from the
syntax, and whatever is not plainly of that form gets the whole list.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable
from enum import Enum, auto
from types import FunctionType

from fort_mesa._definitions.player_class import users_ancestors
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.references import names_in, references, unwrapped, written_members
from fort_mesa._user_code.source import find_definition

_EVERYONE = ("neighbors", "agents")  # the attributes that hold all the players
_IGNORING_REPEATS = ("max", "min", "any", "all")
_RANDOM_CHOICES = ("choice", "choices", "sample")
_WITHOUT_EFFECTS = {
    *("abs", "bool", "float", "int", "isinstance", "len", "pow", "round", "type", "ValueError"),
    *("exp", "log", "sqrt", "tanh", "isclose", "isnan"),
    *("aspiration", "epsilon", "link_weight", "received", "total_payoff", "kept_total"),
    "super",
    *_IGNORING_REPEATS,
}


class _Items(Enum):
    """What a list holds that has one item for each player."""

    PLAYERS = auto()
    VALUES = auto()  # something that is computed from each


class Loops:
    """What some player classes do with lists of all the players.

    Attributes:
        ignore_repeats: Whether it is certain that listing each state once gives the same turn.
        key_by_player: Whether they put listed players in a set, or make them the keys of a dict.
            One stand-in for many would then count once.
        ask_for_types: Whether they call `type`, which no stand-in can intercept.
    """

    def __init__(self, classes: Iterable[type]) -> None:
        functions = _functions_of(classes)
        trees = {function: _syntax_of(function) for function in functions}
        self._by_name: dict[str, list[ast.AST | None]] = defaultdict(list)
        for function, names in functions.items():
            for name in names:
                self._by_name[name].append(trees[function])

        self.ask_for_types = any("type" in names_in(function.__code__) for function in functions)
        self.ignore_repeats = not self._by_name.keys() & _IGNORING_REPEATS  # unless redefined
        self.key_by_player = False
        for function, tree in trees.items():
            if tree is not None:
                lists = _ListsInFunction(tree, self)
                self.ignore_repeats &= lists.ignore_repeats()
                self.key_by_player |= lists.key_by_player()
            elif {*names_in(function.__code__), *function.__code__.co_consts} & {*_EVERYONE}:
                self.ignore_repeats = False

    def has_no_effects(self, code: ast.AST, entered: frozenset[str] = frozenset()) -> bool:
        """Return whether some code only computes a value: it draws nothing and changes nothing.

        The classes' own functions that it names are followed. `entered` are those on the way here.
        """
        for node in ast.walk(code):
            if isinstance(node, ast.NamedExpr | ast.Global | ast.Nonlocal):
                return False
            if isinstance(node, ast.Attribute | ast.Subscript) and type(node.ctx) is not ast.Load:
                return False
            if isinstance(node, ast.Call) and not self.is_harmless(node.func):
                return False
            name = _last_name(node)
            if name in self._by_name and name not in entered:
                for tree in self._by_name[name]:
                    if tree is None or not self.has_no_effects(tree, entered | {name}):
                        return False
        return True

    def is_harmless(self, function: ast.expr) -> bool:
        """Return whether a called function is without effects, or is one that can be read."""
        name = _last_name(function)
        return isinstance(function, ast.Lambda) or name in _WITHOUT_EFFECTS or name in self._by_name


class _ListsInFunction:
    """Follows the lists of all players through one function."""

    def __init__(self, tree: ast.AST, loops: Loops) -> None:
        self._loops = loops
        self._nodes = list(ast.walk(tree))
        self._parent = {child: node for node in self._nodes for child in ast.iter_child_nodes(node)}
        self._variables: dict[str, _Items] = {}
        for _ in self._nodes:  # until no variable is added, which takes a pass or two
            known = dict(self._variables)
            self._note_assignments()
            if known == self._variables:
                break

    def ignore_repeats(self) -> bool:
        """Return whether every use of such a list is one to which repeats make no difference."""
        for node in self._nodes:
            if isinstance(node, ast.Constant) and node.value in _EVERYONE:  # as for getattr
                return False
            if self._items_of(node) and not self._is_safely_used(node):
                return False
        return True

    def key_by_player(self) -> bool:
        """Return whether listed players become the members of a set or the keys of a dict."""
        listed = {
            _last_name(node.target)
            for node in self._nodes
            if isinstance(node, ast.For | ast.comprehension) and self._holds_players(node.iter)
        } - {None}
        for node in self._nodes:
            match node:
                case ast.DictComp(key=key) | ast.SetComp(elt=key) | ast.Subscript(slice=key):
                    if isinstance(key, ast.Name) and key.id in listed:
                        return True
                case ast.Call(ast.Name("set" | "frozenset" | "Counter"), [items]):
                    if self._holds_players(items):
                        return True
                case ast.Call(ast.Name("dict"), [ast.Call(ast.Name("zip"), [keys, _])]):
                    if self._holds_players(keys):
                        return True
        return False

    def _note_assignments(self) -> None:
        """Note which variables hold such a list. One that can hold either kind has values."""
        for node in self._nodes:
            match node:
                case ast.Assign([ast.Name(name)], value):
                    items = self._items_of(value)
                    if items and self._variables.get(name) is not _Items.VALUES:
                        self._variables[name] = items

    def _holds_players(self, node: ast.AST) -> bool:
        return self._items_of(node) is _Items.PLAYERS

    def _items_of(self, node: ast.AST) -> _Items | None:
        """Return what an expression holds, if it is a list with an item for each player."""
        match node:
            case ast.Attribute(attr=name, ctx=ast.Load()) if name in _EVERYONE:
                return _Items.PLAYERS
            case ast.Name(name, ast.Load()):
                return self._variables.get(name)
            case ast.Starred(inner) | ast.Call(ast.Name("list" | "tuple"), [inner]):
                return self._items_of(inner)
            case ast.Call(ast.Name("map"), [_, inner]):
                return _Items.VALUES if self._items_of(inner) else None
            case ast.ListComp(item, [loop, *_]) | ast.GeneratorExp(item, [loop, *_]):
                items = self._items_of(loop.iter)
                is_unchanged = isinstance(item, ast.Name) and item.id == _last_name(loop.target)
                return _Items.VALUES if items and not is_unchanged else items
            case ast.List(elements) | ast.Tuple(elements):
                return self._joined([each for each in elements if isinstance(each, ast.Starred)])
            case ast.BinOp(left, ast.Add(), right):
                return self._joined([left, right])
        return None

    def _joined(self, parts: Iterable[ast.expr]) -> _Items | None:
        """Return what a list holds that is joined from these."""
        kinds = set(map(self._items_of, parts)) - {None}
        return _Items.VALUES if len(kinds) > 1 else next(iter(kinds), None)

    def _is_safely_used(self, node: ast.AST) -> bool:
        """Return whether a list is only made into another, or used in a way that is safe."""
        parent = self._parent[node]
        match parent:
            case ast.Assign([ast.Name()]) | ast.Starred() | ast.BinOp(op=ast.Add()):
                return True
            case ast.List() | ast.Tuple():
                return isinstance(node, ast.Starred)
            case ast.If(test) | ast.IfExp(test) | ast.UnaryOp(ast.Not(), test):
                return test is node
            case ast.comprehension(iter=iterable) if iterable is node:
                whole = self._parent[parent]
                is_list = isinstance(whole, ast.ListComp | ast.GeneratorExp)
                has_one_loop = len(getattr(whole, "generators", ())) == 1
                return is_list and has_one_loop and self._loops.has_no_effects(whole)
            case ast.keyword("weights"):
                return self._is_safe_call(self._parent[parent], node)
        return self._is_safe_call(parent, node)

    def _is_safe_call(self, call: ast.AST, argument: ast.AST) -> bool:
        """Return whether it is a call to which repeats in this argument make no difference."""
        match call:
            case ast.Call(ast.Name("list" | "tuple"), [_]):
                return True
            case ast.Call(ast.Name("len"), [ast.Attribute()]):  # the sandbox knows that length
                return True
            case ast.Call(ast.Name("map"), [function, _]):
                return self._is_plain_function(function)
            case ast.Call(ast.Name(name), [only], keywords) if name in _IGNORING_REPEATS:
                keys = [keyword.value for keyword in keywords if keyword.arg == "key"]
                is_spread = isinstance(only, ast.Starred)
                return (
                    only is argument and not is_spread and all(map(self._is_plain_function, keys))
                )
            case ast.Call(ast.Attribute(ast.Attribute(attr="random"), name), [population, *_]):
                return name in _RANDOM_CHOICES and self._holds_players(population)
        return False

    def _is_plain_function(self, function: ast.expr) -> bool:
        return self._loops.is_harmless(function) and self._loops.has_no_effects(function)


def _last_name(node: ast.AST) -> str | None:
    """Return "f" for the expression `f` or `something.f`, and None for any other."""
    match node:
        case ast.Name(name) | ast.Attribute(attr=name):
            return name
    return None


def _syntax_of(function: FunctionType) -> ast.AST | None:
    definition = find_definition(function)
    return None if definition is None else definition.node


def _functions_of(classes: Iterable[type]) -> dict[FunctionType, set[str]]:
    """Return the classes' methods and all their helpers, each with the names that it goes by."""
    queue = [
        member
        for cls in classes
        for ancestor in users_ancestors(cls)
        for member in written_members(ancestor).items()
    ]
    functions: dict[FunctionType, set[str]] = {}
    seen_classes = set()
    for dotted_name, member in queue:  # it grows on the way
        value = unwrapped(getattr(member, "fget", member))
        if not isinstance(value, FunctionType | type):
            continue
        if owner_of(value) in (Owner.MACHINERY, Owner.LIBRARY):
            continue
        if isinstance(value, FunctionType):
            if value not in functions:
                queue += references(value).items()
            functions.setdefault(value, set()).add(dotted_name.rpartition(".")[2])
        elif value not in seen_classes:
            seen_classes.add(value)
            queue += written_members(value).items()
    return functions

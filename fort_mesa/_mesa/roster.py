"""The players of one model: who is there, and what their classes ask of the state."""

from collections import Counter
from itertools import chain
from typing import Any

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.declared import number_type
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import HOOKS, PlayerBase
from fort_mesa._engine.engine import MOST_PLAYERS_TRIED, try_rules
from fort_mesa._engine.state import State
from fort_mesa._mesa.seat import Seat


class Roster:
    """Methods and rules' parameters are plain attributes, which `refresh` catches up on."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.state = State(parameters.beta, parameters.n_agents)
        self.seats: list[Seat] = []
        self.watched: set[str] = {*HOOKS}  # the attributes that `note` must hear of
        self.moves_can_differ = self.chooses_moves = False
        self.reviews = 0  # counts the changes of classes
        self.untried: dict[object, Seat] = {}  # players whose compiled rule has not been checked
        self._sizes: Counter[type[PlayerBase]] = Counter()
        self._starts: dict[type[PlayerBase], dict[str, float]] = {}  # the numbers of each class
        self._rules: dict[type, tuple[object, OwnRule]] = {}
        self._unread: dict[Seat, None] = {}
        self._own_parameters: dict[Seat, None] = {}
        self._own_methods: dict[Seat, str] = {}
        self._python_method_of_a_class: str | None = None
        self._attributes: list[Any] = []
        self._seen: list[object] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rules": {}, "_attributes": [], "_seen": None, "untried": {}}

    def add(self, player: Any, payoff: PayoffMatrix, c: float) -> Seat:
        owner, state = type(player), self.state
        self._admit(owner)
        seat = Seat(player, state, state.add(owner, payoff, c))
        self.seats.append(seat)
        for name, start in self._starts[owner].items():
            state.set_number(seat.slot, name, start)
            if start != start:
                self.note(seat)
        if owner.rule is not None:
            self._note_untried(seat, id(payoff))
        return seat

    def remove(self, seat: Seat) -> None:
        """The leaver keeps its numbers, in a state of its own."""
        self._dismiss(type(seat.player))
        slot, last = seat.slot, self.seats.pop()
        seat.state, seat.slot = self.state.remove(slot), 0
        if last is not seat:
            self.seats[slot], last.slot = last, slot
        self._own_methods.pop(seat, None)
        self._own_parameters.pop(seat, None)

    def note(self, seat: Seat) -> None:
        """A watched attribute of the player has changed."""
        self._unread[seat] = None

    def set_payoff(self, seat: Seat, payoff: PayoffMatrix) -> None:
        seat.state.set_kind(seat.slot, seat.state.class_of(seat.slot), payoff)
        seat.held = seat.held and payoff
        if seat.player.rule is not None:
            self._note_untried(seat, id(payoff))

    def change_class(self, seat: Seat, old: type[PlayerBase]) -> None:
        """As in Python, the player keeps the numbers that it does not have from its class."""
        player, state = seat.player, self.state
        if seat.state is not state:
            return
        self._admit(new := type(player))
        self._dismiss(old)
        for name in player_class.declared(old):
            if (own := state.number(seat.slot, name)) != self._starts[old][name]:
                vars(player)[name] = type(getattr(old, name))(own)
        state.set_kind(seat.slot, new, state.matrix(seat.slot))
        for name, start in self._starts[new].items():
            state.set_number(seat.slot, name, start)
        self._adopt_numbers(player)
        self.note(seat)

    def rule_of(self, owner: type[PlayerBase]) -> OwnRule:
        source, own_rule = self._rules.get(owner, (None, None))
        if own_rule is None or source is not owner.rule:
            own_rule = OwnRule(owner)
            self._rules[owner] = owner.rule, own_rule
        return own_rule

    def rules(self) -> dict[type, OwnRule]:
        return {each: self.rule_of(each) for each in self._sizes if each.rule is not None}

    def refresh(self) -> None:
        """Bring the state up to date with what has been set on classes and players."""
        try:
            classes_changed = self._attributes != self._seen
        except ValueError:  # from comparing an array with the one that it replaced
            classes_changed = True
        if classes_changed:
            self._review_classes()
        if self._unread:
            for seat in list(self._unread):
                if seat.state is self.state:
                    self._read(seat)
            self._unread = {}  # only now, so that a faulty value is refused again
        self.state.forget_unused_matrices()

    def python_method(self) -> str | None:
        """Names something that only Python can run, if there is any."""
        return self.method_of_a_player() if self._own_methods else self._python_method_of_a_class

    def method_of_a_player(self) -> str | None:
        for seat, name in self._own_methods.items():
            return f"player {seat.player.unique_id}'s own {name}"
        return None

    def try_rules(self) -> None:
        slots = [seat.slot for seat in self.untried.values() if seat.state is self.state]
        try_rules(self.parameters, self.state, self.rules(), slots)
        self.untried = {}

    def check_c(self, player: Any, c: float) -> None:
        """In the deterministic version, only an update of one's own can use a fractional c."""
        if 0 < c < 1 and self.parameters.version == "deterministic":
            owner = type(player)
            if not (player_class.has_own_update(owner) or vars(player).keys() & HOOKS):
                raise ValueError(
                    f"{owner.__name__}.c: must be 0 or 1 in the deterministic version, not {c:g}"
                )

    def _admit(self, owner: type[PlayerBase]) -> None:
        if owner not in self._starts:
            self._follow_class(owner)
        self._sizes[owner] += 1

    def _dismiss(self, owner: type[PlayerBase]) -> None:
        self._sizes[owner] -= 1
        if not self._sizes[owner]:
            self._seen = None

    def _note_untried(self, seat: Seat, *differences: object) -> None:
        if len(self.untried) < MOST_PLAYERS_TRIED:
            self.untried[type(seat.player), *differences] = seat

    def _follow_class(self, owner: type[PlayerBase]) -> None:
        """A number that has changed in the class reaches the players who have it from there."""
        state, old, declared = self.state, self._starts.get(owner, {}), player_class.declared(owner)
        parameters = self.rule_of(owner).parameter_names if owner.rule is not None else ()
        found = {name: getattr(owner, name, None) for name in (*declared, *parameters)}
        # NaN stands for a parameter that only the players themselves can give.
        starts = {name: float(x) if number_type(x) else np.nan for name, x in found.items()}  # type: ignore[arg-type]
        classes = dict.fromkeys([*state.classes, owner])
        state.arrange(list(classes), list(dict.fromkeys([*state.columns[1:], *starts])))
        if changed := [name for name, start in starts.items() if old.get(name) != start]:
            for name in changed:
                kept = old.get(name) if name in declared else None
                state.replace_number(owner, name, kept, starts[name])
            is_known = all(name in old and starts[name] == starts[name] for name in changed)
            self._unread |= self._own_parameters if is_known else dict.fromkeys(self.seats)
        self._starts[owner], self._seen = starts, None
        self.watched.update(parameters, _shadowable(owner))

    def _review_classes(self) -> None:
        state, self._sizes = self.state, +self._sizes
        self._starts = {each: self._starts[each] for each in self._sizes}
        for owner in self._sizes:
            self._follow_class(owner)
        state.arrange(list(self._sizes), list(dict.fromkeys(chain(*self._starts.values()))))
        found = (
            f"{owner.__name__}'s own {name}"
            for owner, numbers in self._starts.items()
            for name in player_class.python_hooks(owner)
            + [each for each in numbers if hasattr(getattr(owner, each, None), "__get__")]
        )
        self._python_method_of_a_class = next(found, None)
        self.moves_can_differ |= any(map(player_class.moves_can_differ, self._sizes))
        self.chooses_moves |= any(player_class.overrides(c, "choose_move") for c in self._sizes)
        for owner in self.rules():
            seat = next(each for each in self.seats if type(each.player) is owner)
            self._note_untried(seat)
        is_pure = self.parameters.version == "deterministic"
        if is_pure and not all(map(player_class.has_own_update, self._sizes)):
            for slot in np.flatnonzero(state.all_c() % 1).tolist():
                self.check_c(self.seats[slot].player, state.c[slot])
        family = dict.fromkeys(chain.from_iterable(each.__mro__ for each in self._sizes))
        fixed = ("mesa.", "fort_mesa._", "builtins")
        self._attributes = [vars(c) for c in family if not c.__module__.startswith(fixed)]
        self._seen = list(map(dict, self._attributes))
        self.reviews += 1

    def _read(self, seat: Seat) -> None:
        player, owner = seat.player, type(seat.player)
        self.check_c(player, self.state.c[seat.slot])
        if owner.__style__.compiled:
            self._adopt_numbers(player)
        if owner.rule is not None:
            own_rule = self.rule_of(owner)
            values = own_rule.values(player)
            for name, value in zip(own_rule.parameter_names, values, strict=True):
                self.state.set_number(seat.slot, name, value)
            self._own_parameters[seat] = None
            self._note_untried(seat, values)
        self._own_methods.pop(seat, None)
        for name in vars(player).keys() & (self.watched if owner.__style__.compiled else HOOKS):
            if name not in self._starts[owner] and hasattr(owner, name):
                self._own_methods[seat] = name
                self.moves_can_differ |= name not in ("aspiration", "update")

    def _adopt_numbers(self, player: Any) -> None:
        """Move into the state what was set on the player while its class did not declare it."""
        for name in vars(player).keys() & self._starts[type(player)].keys():
            setattr(player, name, vars(player).pop(name))


def _shadowable(owner: type[PlayerBase]) -> list[str]:
    """What the compiler reads in the class, and a player's own attribute would hide."""
    if not owner.__style__.compiled:
        return []
    ours = [name for name in dir(owner) if hasattr(getattr(owner, name, None), "built_in")]
    return [*ours, "neighbors", *player_class.users_members(owner)]

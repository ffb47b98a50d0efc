"""The bookkeeping behind a player's `c`, `payoff` and `cell`."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from mesa.discrete_space import CellAgent

from fort_mesa._basics import checks
from fort_mesa._definitions import class_checks, class_lookup, own_rule, player_class
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix
from fort_mesa._definitions.player_class import PlayerBase, Style, built_in
from fort_mesa._mesa import compat
from fort_mesa._mesa.roster import CALLED, RosterEntry
from fort_mesa._mesa.scheduler import Scheduler
from fort_mesa._mesa.world import world_of
from fort_mesa._user_code.source import Sources

_Value = TypeVar("_Value")
_set = object.__setattr__
_WITH_A_SETTER = frozenset(("c", "payoff", "cell"))


class replaceable(Generic[_Value]):
    """A property that gives way if a subclass sets an attribute of the same name."""

    def __init__(self, fget: Callable[[Any], _Value]) -> None:
        self.fget, self.__doc__ = fget, fget.__doc__

    def __get__(self, player: Any, owner: type) -> _Value:
        return self if player is None else self.fget(player)  # type: ignore[return-value]


class ArrayBackedAgent(PlayerBase, CellAgent):  # type: ignore[misc]
    """An agent whose numbers are kept in its model's arrays."""

    _roster_entry: RosterEntry = None  # type: ignore[assignment]  # until __init__ has run
    _game_scheduler: Scheduler
    _is_set_early = False

    def __init_subclass__(
        cls, compiled: bool | None = None, stages: Sequence[str] | None = None, **options: Any
    ) -> None:
        super().__init_subclass__(**options)
        for name in ("did_badly", "total_payoff"):
            if name in vars(cls) and player_class.is_built_in(method := vars(cls)[name]) and method:
                setattr(cls, player_class.PAPERS_OWN.format(name), method)
        for name, instead in (("c", "initial_c"), ("payoff", "the model's payoff or population")):
            if getattr(cls, name) is not getattr(ArrayBackedAgent, name):
                raise TypeError(
                    f"{cls.__name__}.{name} would hide the player's own {name} from the model. "
                    f"Use {instead}, or set self.{name} in __init__."
                )
        compiled = cls.__style__.compiled if compiled is None else bool(compiled)
        stages = cls.__style__.stages if stages is None else class_checks.read_stages(cls, stages)
        if compiled or stages or cls.__style__ != PlayerBase.__style__:
            cls.__style__ = Style(compiled, stages, Sources(cls) if compiled else None)
        class_checks.check_methods(cls)
        class_lookup.note_script(cls)
        if stages and "step" not in stages:
            cls.step = _no_step
        if "rule" in vars(cls):
            own_rule.warn_of_lost_memory(cls)

    @built_in
    def __init__(self, model: Any, payoff: Any = None, c: float | None = None) -> None:
        try:
            world = world_of(model)
        except AttributeError:
            raise TypeError(f"a Player needs a FortModel, not {checks.shown(model)}") from None
        usual_payoff, usual_c = world.next_player(type(self))
        early: Any = vars(self) if self._is_set_early else {}
        usual_payoff = early.pop("payoff", usual_payoff)
        payoff = usual_payoff if payoff is None else _read_payoff(payoff)
        _set(self, "_game_scheduler", world.scheduler)
        _set(
            self,
            "_roster_entry",
            world.add(self, payoff, usual_c if c is None else self._read_c(c)),
        )
        if early:
            world.roster.own_names.update(early)
            world.roster.note_methods(self._roster_entry)
        super().__init__(model)
        if given := world.parameters.agent_parameters:
            for name, value in player_class.given_values(type(self), given).items():
                setattr(self, name, value)

    def __getstate__(self) -> Any:
        if self._roster_entry is not None:
            self._game_scheduler.roster.mirror.release(self._roster_entry)
        return super().__getstate__()

    def __copy__(self) -> "ArrayBackedAgent":
        raise TypeError("a copy would share this player's c: create Player(model, payoff, c)")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _WITH_A_SETTER and self._roster_entry is not None:
            _set(self, name, value)
        elif name == "rule":
            raise AttributeError("rule belongs to the class: make a subclass with its own rule")
        else:
            self._change(_set, name, value)

    def __delattr__(self, name: str) -> None:
        self._change(object.__delattr__, name)

    def _change(self, how: Callable[..., None], name: str, *value: Any) -> None:
        if (entry := self._roster_entry) is None:
            how(self, name, *value)
            _set(self, "_is_set_early", True)
            return
        roster, old_class = self._game_scheduler.roster, type(self)
        roster.own_names.add(name)
        if name in roster.mirror.watched or name == "__class__":
            roster.mirror.note_change(entry, name)
        how(self, name, *value)
        if name in roster.used_names:
            entry.state.changes += 1
        if name in CALLED:
            roster.note_methods(entry)
        elif name == "__class__":
            compat.refile(self, old_class)
            roster.change_class(entry, old_class)

    @property
    def c(self) -> float:
        """The probability of playing C. Setting it takes effect at once."""
        entry = self._roster_entry
        return entry.state.c[entry.slot]

    @c.setter
    def c(self, value: float) -> None:
        if (entry := self._roster_entry) is None:
            raise TypeError(
                f"{type(self).__name__}.__init__ must call super().__init__ before it sets self.c"
            )
        entry.state.set_c(entry.slot, self._read_c(value), entry.opponent is not None)

    @property
    def payoff(self) -> PayoffMatrix:
        """The player's matrix, which can be set to any form of a game.

        During a game with ``mixing="redrawn"`` it is the matrix drawn for that game.
        """
        if (entry := self._roster_entry) is None:
            if "payoff" not in vars(self):
                raise AttributeError("payoff is set by super().__init__")
            return as_matrix(vars(self)["payoff"])
        return entry.held or entry.state.matrix(entry.slot)

    @payoff.setter
    def payoff(self, value: Any) -> None:
        if self._roster_entry is None:
            vars(self)["payoff"] = _read_payoff(value)
        else:
            self._game_scheduler.roster.set_payoff(self._roster_entry, _read_payoff(value))

    @property
    def cell(self) -> Any:
        """The player's cell in ``model.grid``, or None without a network. Set it to move."""
        world, cell = world_of(self.model), self._game_scheduler.cell_of(self)
        if cell is None and world.space and not world.is_populated:
            world.space.place(self._roster_entry)
            return compat.cell_of(self)
        return cell

    @cell.setter
    def cell(self, cell: Any) -> None:
        if cell is self.cell:
            return
        if not (space := world_of(self.model).space):
            raise ValueError("cell: the model has no network, so a cell would have no effect")
        space.move(self, cell)

    def _read_c(self, value: object) -> float:
        if type(value) is float and (value == 0.0 or value == 1.0):
            return value
        if not (type(value) is float and 0.0 < value < 1.0):
            with checks.naming(f"{type(self).__name__}.c"):
                value = float(value) if isinstance(value, bool | np.bool_) else checks.share(value)
        self._game_scheduler.roster.check_c(self, value)
        return value


def _read_payoff(value: object) -> PayoffMatrix:
    if isinstance(value, PayoffMatrix):
        return value
    with checks.naming("payoff"):
        return as_matrix(value)


@built_in
def _no_step(self: ArrayBackedAgent) -> None:
    raise ValueError(
        f"{type(self).__name__} updates everyone at once, so one player has no step. "
        "Call super().step() in the model."
    )

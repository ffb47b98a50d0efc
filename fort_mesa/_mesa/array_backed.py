"""The base class of `Player`, which keeps its `c` and `payoff` in the model's arrays."""

from collections.abc import Callable, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from mesa.discrete_space import CellAgent

from fort_mesa._basics import checks
from fort_mesa._definitions import (
    class_checks,
    class_lookup,
    custom_rule,
    imitation,
    init_arguments,
    player_class,
)
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix
from fort_mesa._definitions.player_class import ClassOptions, PlayerBase
from fort_mesa._mesa import compat
from fort_mesa._mesa.roster import CALLED_BY_THE_MODEL, RosterEntry, entry_of
from fort_mesa._mesa.scheduler import Scheduler, scheduler_of
from fort_mesa._mesa.world import world_of
from fort_mesa._user_code.source import Sources

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

_Value = TypeVar("_Value")
_set_directly = object.__setattr__  # without telling the roster
_PROPERTIES = frozenset(("c", "payoff", "cell"))  # their setters do the telling
_INSTEAD_OF_A_CLASS_ATTRIBUTE = {"c": "initial_c", "payoff": "the model's payoff or population"}


class assignable_property(Generic[_Value]):
    """A property that can be assigned to, and is then hidden by the assigned value."""

    def __init__(self, fget: Callable[[Any], _Value]) -> None:
        self.fget = fget
        self.__doc__ = fget.__doc__

    def __get__(self, player: object, owner: type) -> _Value:
        return self if player is None else self.fget(player)  # type: ignore[return-value]


class ArrayBackedAgent(PlayerBase, CellAgent):  # type: ignore[misc]
    """An agent whose numbers are kept in its model's arrays.

    It reports each change of an attribute to the roster, since compiled code may have a copy of
    that attribute, and the theory may depend on it.
    """

    _roster_entry: RosterEntry = None  # type: ignore[assignment]  # until __init__ has run
    _game_scheduler: Scheduler
    _is_set_early = False  # whether a subclass set attributes before it called super().__init__

    def __init_subclass__(
        cls, compiled: bool | None = None, stages: Sequence[str] | None = None, **options: Any
    ) -> None:
        """Store a subclass's `compiled` and `stages`, or inherit them, and check its methods."""
        super().__init_subclass__(**options)
        for name, instead in _INSTEAD_OF_A_CLASS_ATTRIBUTE.items():
            if getattr(cls, name) is not getattr(ArrayBackedAgent, name):
                raise TypeError(
                    f"{cls.__name__}.{name} would hide the player's own {name} from the model. "
                    f"Use {instead}, or set self.{name} in __init__."
                )
        inherited = cls.__options__
        compiled = inherited.compiled if compiled is None else bool(compiled)
        stages = inherited.stages if stages is None else class_checks.read_stages(cls, stages)
        if compiled or stages or inherited != PlayerBase.__options__:
            cls.__options__ = ClassOptions(compiled, stages, Sources(cls) if compiled else None)
        class_checks.check_methods(cls)
        class_lookup.note_script(cls)
        may_take_turns = "ImitateBest" in imitation.library_rules_of(cls)  # if not synchronous
        if stages and "step" not in stages and not may_take_turns:
            cls.step = _refuse_single_step
        init = vars(cls).get("__init__")
        if isinstance(init, FunctionType):
            cls.__init__ = init_arguments.supplying_arguments(init, world_of)  # type: ignore[method-assign]
        if "rule" in vars(cls):
            custom_rule.warn_of_lost_memory(cls)

    def __init__(self, model: "FortModel", payoff: Any = None, c: float | None = None) -> None:
        try:
            world = world_of(model)
        except AttributeError:
            raise TypeError(f"a Player needs a FortModel, not {checks.short_repr(model)}") from None
        default_payoff, default_c = world.defaults_for_new_player(type(self))
        set_early = self.__dict__ if self._is_set_early else {}
        default_payoff = set_early.pop("payoff", default_payoff)
        payoff = default_payoff if payoff is None else _read_payoff(payoff)

        _set_directly(self, "_game_scheduler", world.scheduler)
        c = default_c if c is None else _read_c(self, c)
        _set_directly(self, "_roster_entry", world.add(self, payoff, c))
        if set_early:
            world.roster.assigned_names.update(set_early)
            world.roster.note_replaced_methods(self._roster_entry)
        super().__init__(model)

        given = world.parameters.agent_parameters
        if given:
            for name, value in player_class.given_values(type(self), given).items():
                setattr(self, name, value)

    def __getstate__(self) -> Any:
        """Pickle the attributes, after fetching those that compiled code has changed."""
        if self._roster_entry is not None:
            self._game_scheduler.roster.mirror.release(self._roster_entry)
        return super().__getstate__()

    def __copy__(self) -> "ArrayBackedAgent":
        raise TypeError("a copy would share this player's c: create Player(model, payoff, c)")

    def __setattr__(self, name: str, value: object) -> None:
        if name in _PROPERTIES and self._roster_entry is not None:
            _set_directly(self, name, value)
        elif name == "rule":
            raise AttributeError("rule belongs to the class: make a subclass with its own rule")
        else:
            _change_and_report(self, _set_directly, name, value)

    def __delattr__(self, name: str) -> None:
        _change_and_report(self, object.__delattr__, name)

    @property
    def c(self) -> float:
        """The probability of playing C. Setting it takes effect at once."""
        entry = self._roster_entry
        return entry.arrays.c[entry.slot]

    @c.setter
    def c(self, value: float) -> None:
        entry = self._roster_entry
        if entry is None:
            raise TypeError(
                f"{type(self).__name__}.__init__ must call super().__init__ before it sets self.c"
            )
        in_game = entry.opponent is not None
        entry.arrays.set_c(entry.slot, _read_c(self, value), in_game)

    @property
    def payoff(self) -> PayoffMatrix:
        """The player's matrix, which can be set to any form of a game.

        During a game with ``mixing="redrawn"`` it is the matrix drawn for that game.
        """
        entry = self._roster_entry
        if entry is not None:
            return entry.game_matrix or entry.arrays.matrix(entry.slot)
        if "payoff" not in vars(self):
            raise AttributeError("payoff is set by super().__init__")
        return as_matrix(vars(self)["payoff"])

    @payoff.setter
    def payoff(self, value: Any) -> None:
        if self._roster_entry is None:
            vars(self)["payoff"] = _read_payoff(value)  # for __init__ to pick up
        else:
            self._game_scheduler.roster.set_payoff(self._roster_entry, _read_payoff(value))

    @property
    def cell(self) -> Any:
        """The player's cell in ``model.grid``, or None without a network. Set it to move."""
        world = world_of(self.model)
        cell = self._game_scheduler.cell_of(self)
        if cell is None and world.space and not world.is_populated:  # asked in __init__
            world.space.place(self._roster_entry)
            return compat.cell_of(self)
        return cell

    @cell.setter
    def cell(self, cell: Any) -> None:
        if cell is self.cell:
            return
        space = world_of(self.model).space
        if not space:
            raise ValueError("cell: the model has no network, so a cell would have no effect")
        space.move(self, cell)


def _change_and_report(
    player: ArrayBackedAgent, change: Callable[..., None], name: str, *value: object
) -> None:
    """Set or delete an attribute by calling `change`, and tell all who depend on it."""
    entry = entry_of(player)
    if entry is None:
        change(player, name, *value)
        _set_directly(player, "_is_set_early", True)
        return
    roster = scheduler_of(player).roster
    old_class = type(player)
    roster.assigned_names.add(name)
    if name in roster.mirror.watched_names or name == "__class__":
        roster.mirror.prepare_for_change(entry, name)
    change(player, name, *value)
    if name in roster.behaviour_names:
        entry.arrays.outside_change_count += 1
    if name in CALLED_BY_THE_MODEL:
        roster.note_replaced_methods(entry)
    elif name == "__class__":
        compat.file_under_new_class(player, old_class)
        roster.change_class(entry, old_class)


def _read_c(player: ArrayBackedAgent, value: object) -> float:
    """Return a value as this player's c, after checking that it can have it."""
    # This runs in every update, so plain floats skip the general check.
    if type(value) is float and (value == 0.0 or value == 1.0):
        return value
    if not (type(value) is float and 0.0 < value < 1.0):
        with checks.prefix_errors(f"{type(player).__name__}.c"):
            value = float(value) if isinstance(value, bool | np.bool_) else checks.share(value)
    scheduler_of(player).roster.check_c(player, value)
    return value


def _read_payoff(value: object) -> PayoffMatrix:
    """Return any form of a game as a matrix, or raise an error that names `payoff`."""
    if isinstance(value, PayoffMatrix):
        return value
    with checks.prefix_errors("payoff"):
        return as_matrix(value)


def _refuse_single_step(self: ArrayBackedAgent) -> None:
    """Raise an error. This is the `step` of a class that has stages instead."""
    raise ValueError(
        f"{type(self).__name__} updates everyone at once, so one player has no step. "
        "Call super().step() in the model."
    )

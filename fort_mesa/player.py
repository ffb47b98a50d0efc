"""The agent."""

from typing import TYPE_CHECKING, Any

import numpy as np
from mesa.discrete_space import CellAgent

from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix
from fort_mesa._definitions.player_class import PlayerBase, built_in
from fort_mesa._mesa import compat
from fort_mesa._mesa.referee import MOVE, UPDATE
from fort_mesa._mesa.roster import WATCHED, Roster
from fort_mesa._reading import checks

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

_set = object.__setattr__


class Player(PlayerBase, CellAgent):  # type: ignore[misc]
    """A memoryless player with its own payoff matrix and probability of cooperating.

    Moves are bools, and True is C. There are two ways to change the behaviour:

    * Give the class a static method ``rule`` that returns the next c. It is compiled. Its
      arguments are chosen by name from ``c``, ``own_move``, ``other_move``, ``payoff``,
      ``R``, ``S``, ``T``, ``P``, ``aspiration``, ``tolerance``, ``draw``, ``mean_c``
      and the numeric attributes of the class.
    * Override any of :meth:`aspiration`, :meth:`choose_move`, :meth:`choose_partner`,
      :meth:`update` and :meth:`step`. The model then runs in Python.

    Args:
        model: The model to join. A player can join at any time.
        payoff: Its matrix. By default the model's.
        c: Its starting c. By default drawn as for the model's first players.

    Attributes:
        payoff: The player's matrix, which can be set to any form of a game. During a game
            with ``mixing="redrawn"`` it is the matrix drawn for that game.
        initial_c: Set it in a subclass to start all its players at that c.
    """

    model: "FortModel"
    payoff: PayoffMatrix
    _roster: Roster
    _slot: int
    _mesa_cell: Any
    _own_payoff: PayoffMatrix
    _has_own_hook = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, instead in (("c", "initial_c"), ("payoff", "the model's payoff or population")):
            if getattr(cls, name, None) is not getattr(Player, name, None):
                raise TypeError(
                    f"{cls.__name__}.{name} would hide the player's own {name} from the model. "
                    f"Use {instead}, or set self.{name} in __init__."
                )
        player_class.check_methods(cls)

    @built_in
    def __init__(self, model: "FortModel", payoff: Any = None, c: float | None = None) -> None:
        try:
            roster, (usual_payoff, usual_c) = model._roster, model._next_player(type(self))
        except AttributeError:
            raise TypeError(f"a Player needs a FortModel, not {checks.shown(model)}") from None
        _set(self, "_roster", roster)
        payoff = getattr(self, "payoff", usual_payoff) if payoff is None else _read_payoff(payoff)
        _set(self, "payoff", payoff)
        _set(self, "_own_payoff", payoff)
        _set(self, "_slot", roster.add(self, usual_c if c is None else self._read_c(c)))
        super().__init__(model)
        for name, value in roster.parameters.agent_parameters or ():
            if hasattr(type(self), name):
                is_whole = isinstance(getattr(type(self), name), int) and value.is_integer()
                setattr(self, name, int(value) if is_whole else value)

    def __copy__(self) -> "Player":
        raise TypeError("a copy would share this player's c: create Player(model, payoff, c)")

    def __setattr__(self, name: str, value: object) -> None:
        if name not in WATCHED:
            _set(self, name, value)
            return
        if name == "rule":
            raise AttributeError("rule belongs to the class: make a subclass with its own rule")
        if name == "payoff":
            value = _read_payoff(value)
            _set(self, "_own_payoff", value)
        old_class = type(self)
        _set(self, name, value)
        if name == "__class__":
            compat.refile(self, old_class)
        self._note_change(name)

    def __delattr__(self, name: str) -> None:
        super().__delattr__(name)
        self._note_change(name)

    @property
    def c(self) -> float:
        """The probability of playing C. Setting it takes effect at once."""
        return self._roster.c[self._slot]

    @c.setter
    def c(self, value: float) -> None:
        try:
            roster, referee = self._roster, self.model._referee
        except AttributeError:
            raise TypeError(
                f"{type(self).__name__}.__init__ must call super().__init__ before it sets self.c"
            ) from None
        if not (type(value) is float and (value == 0 or value == 1)):
            value = self._read_c(value)
        roster.c[self._slot] = value
        if referee.opponent(self) is None:
            roster.edited = True

    @property
    def cell(self) -> Any:
        """The player's cell in ``model.grid``, or None without a network. Set it to move."""
        if (space := self.model._space) and self._mesa_cell is None:
            space.grid()
            if not self.model._started:
                space.seat(self)
        return self._mesa_cell

    @cell.setter
    def cell(self, cell: Any) -> None:
        if cell is self.cell:
            return
        if not self.model._space:
            raise ValueError("cell: the model has no network, so a cell would have no effect")
        CellAgent.cell.fset(self, cell)
        self.model._space.moved = self._roster.stale = True

    @property
    def partner(self) -> "Player | None":
        """The opponent in the game being played, or None between games."""
        return self.model._referee.opponent(self)

    @built_in
    def step(self) -> None:
        """Find a partner and play one game, after which both players update."""
        referee = self.model._referee
        if not referee.in_step:  # called by a model that does its own scheduling
            if self._imitates:
                raise ValueError(
                    f"{type(self).__name__} updates everyone at once, so one player has no step. "
                    "Call super().step() in the model."
                )
            self.model._games_of_this_step()
            self._roster.notice_class_changes()
        partner = self.choose_partner()
        if partner is not None or not self.model._space:
            referee.play_game(self, partner)

    @built_in
    def choose_partner(self) -> "Player | None":
        """Return a random other player. On a network it is a neighbour, or None to sit out."""
        return self.model._partner_for(self)

    @built_in
    def choose_move(self) -> bool:
        """Return True (C) with probability c."""
        return self.model._referee.draw(self, MOVE) < self._roster.c[self._slot]

    @built_in
    def aspiration(self) -> float:
        """Return the payoff below which the player did badly: max(epsilon(c), mu)."""
        return rule.aspiration(*self.payoff._payoffs, self.c)

    @built_in
    def update(self, own_move: bool, other_move: bool) -> None:
        """Set ``self.c`` after a game, by the class's ``rule`` or else the paper's."""
        roster, matrix, referee = self._roster, self.payoff, self.model._referee
        c, variant, beta = roster.c[self._slot], roster.variant, roster.beta
        if self.rule is not None:
            own_rule, draw = roster.own_rule(type(self)), referee.draw(self, UPDATE)
            mean_c = self.model.cooperation if "mean_c" in own_rule.arguments else 0.0
            situation = (c, own_move, other_move, self._read_aspiration(), draw, mean_c)
            offered = (*matrix._payoffs, matrix.tolerance)
            roster.c[self._slot] = own_rule.run(*situation, offered, own_rule.values(self))
            return

        game, draw, other_c = matrix._noiseless_game, 0.5, 1.0 if other_move else 0.0
        if beta is not None:
            game, draw = matrix._game(beta), referee.draw(self, UPDATE)
        if variant == rule.KNOWN and (partner := referee.opponent(self)):
            other_c = partner.c
        wanted = self._read_aspiration() if roster.stale or "aspiration" in roster.hooks else None
        # With noise, even the rounding in rescaling the paper's own aspiration would show.
        if wanted is None or (beta is not None and wanted == rule.aspiration(*matrix._payoffs, c)):
            level = rule.aspiration(game[0], game[1], game[2], game[3], c)
        else:
            level = (wanted - matrix._lowest) / matrix._spread
        received = game[rule.outcome(own_move, other_move)]
        roster.c[self._slot] = rule.next_c(
            c, own_move, other_move, other_c, received, level, draw, game, variant
        )

    def _hold(self, payoff: PayoffMatrix) -> None:
        """Play with this matrix, without it becoming the player's own."""
        _set(self, "payoff", payoff)

    def _read_aspiration(self) -> float:
        level = self.aspiration()
        if type(level) is float and level == level:
            return level
        with checks.naming(f"{type(self).__name__}.aspiration()"):
            return checks.number(level)

    def _read_c(self, value: object) -> float:
        if type(value) is float and 0 <= value <= 1:
            c = value
        else:
            with checks.naming(f"{type(self).__name__}.c"):
                c = float(value) if isinstance(value, bool | np.bool_) else checks.share(value)
        if 0 < c < 1 and self._roster.variant == rule.DETERMINISTIC:
            cls = type(self)
            if not (player_class.has_own_update(cls) or self._has_own_hook):
                raise ValueError(
                    f"{cls.__name__}.c: must be 0 or 1 in the deterministic version, not {c:g}"
                )
        return c

    def _note_change(self, name: str) -> None:
        if name in player_class.HOOKS:
            _set(self, "_has_own_hook", any(hook in vars(self) for hook in player_class.HOOKS))
        if hasattr(self, "_roster"):
            self._roster.stale = True


def _read_payoff(value: object) -> PayoffMatrix:
    with checks.naming("payoff"):
        return as_matrix(value)


def concrete(cls: type[PlayerBase]) -> type[Player]:
    """The Mesa class for one that the parameters name."""
    return cls if issubclass(cls, Player) else Player

"""The Mesa model."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

from fort_mesa._definitions import limits, player_class
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.neighbours import WELL_MIXED, Neighbours
from fort_mesa._definitions.parameters import DEFAULTS, FIELDS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._engine import kernels
from fort_mesa._engine.start import Starter
from fort_mesa._mesa import compat, recorder, subclassing
from fort_mesa._mesa.referee import Referee
from fort_mesa._mesa.roster import Roster
from fort_mesa._mesa.space import Space
from fort_mesa._reading import checks
from fort_mesa.player import Player, concrete


class FortModel(compat.Model):
    """Fort and Viola's model. A step is N games between randomly met players.

    The parameters from ``n_agents`` to ``engine`` are those of the whole package, and are
    described in :doc:`/reference/parameters`.

    Args:
        rng: A whole number, a NumPy generator to draw one from, or None for a fresh seed.
        seed: Another name for ``rng``, which ``mesa.batch_run`` uses.
        model_reporters: More reporters for the DataCollector: a dict as for
            ``mesa.DataCollector``, or attribute names as text.
        agent_reporters: Per-agent records in the same forms, such as ``"c"``. None by default.

    Attributes:
        datacollector: Has a row for the start and one for each step, with ``Cooperation``,
            ``Mean payoff``, ``Seed`` and a column such as ``Cooperation M3051`` for each group.
        seed: The seed in use. ``FortModel(rng=model.seed, ...)`` repeats the run.
    """

    _built = False

    def __init__(
        self,
        n_agents: int = 1000,
        payoff: Any = "M3051",
        *,
        antisocial_fraction: float = 0.0,
        antisocial_payoff: Any = "M1053",
        population: Mapping[Any, float] | str | None = None,
        mixing: str = "fixed",
        version: str = "deterministic",
        opponent: str = "inferred",
        initial_cooperation: Any = None,
        activation: str = "random",
        beta: float | None = None,
        network: Any = None,
        agent_class: type[Player] | str = Player,
        agent_parameters: Mapping[str, float] | str | None = None,
        engine: str = "auto",
        rng: Any = None,
        seed: Any = None,
        model_reporters: Mapping[str, Any] | str | None = None,
        agent_reporters: Mapping[str, Any] | str | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in FIELDS}
        if isinstance(n_agents, int) and n_agents == DEFAULTS["n_agents"]:
            del given["n_agents"]  # it may not have been given, and a network can set it
        self._parameters = parameters = Parameters.read(given)
        with checks.naming("n_agents"):
            limits.MESA_AGENTS.check(parameters.n_agents)
        self.seed = read_seed(rng, seed)
        super().__init__(rng=self.seed)

        labels = [group.label for group in parameters.groups]
        self.datacollector = self._own_collector = recorder.make_collector(
            labels, model_reporters, agent_reporters
        )
        self._roster = Roster(parameters, parameters.n_agents)
        self._referee = Referee(self._roster, self.random)
        self._fresh_record: Array | None = None
        self._latest_step = 0
        self._columns_for: object = None
        self._started = False
        self._create_players()
        self._started = True
        if type(self) is FortModel:
            self._finish_start()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.__init__ = subclassing.finishing(cls, cls.__init__)  # type: ignore[method-assign]

    @property
    def cooperation(self) -> float:
        """The players' mean c now."""
        if self._referee.in_step:
            return self._referee.mean_c()
        return float(self._record().item(kernels.MEAN_C))

    @property
    def mean_payoff(self) -> float:
        """The mean payoff a player received in a game of the latest step. NaN at the start."""
        referee = self._referee
        return referee.earned / (2 * referee.games) if referee.games else math.nan

    @property
    def grid(self) -> Any:
        """The ``mesa.discrete_space`` in whose cells the players sit, or None without a network."""
        return self._space and self._space.grid()

    def step(self) -> None:
        """Play N games and record the result."""
        roster, referee = self._roster, self._games_of_this_step()
        if len(roster.players) < 2:
            raise ValueError(f"a step needs at least 2 players, not {len(roster.players)}")
        keys = self.rng.bit_generator.random_raw(1)
        if self._runs_compiled():
            record = roster.play(keys, self._neighbours())
            referee.earned += 2 * len(roster.players) * record.item(kernels.PAYOFF)
            referee.games += len(roster.players)
            self._collect(record)
        else:
            referee.play_step(keys[0], self._neighbours())
            self._collect(roster.count())

    def register_agent(self, agent: Any) -> None:
        if getattr(agent, "_roster", self._roster) is not self._roster:
            raise ValueError("a removed player cannot return: create Player(model, payoff, c)")
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        if self._space:
            self._space.grid()  # while slots and sites still match
            self._space.moved = True
        super().deregister_agent(agent)
        if isinstance(agent, Player):
            self._roster.remove(agent)

    def _create_players(self) -> None:
        groups = self._parameters.groups
        start = Starter(self._parameters).draw(self.rng)
        network = self._parameters.network
        self._space = (
            Space(network, start.neighbours, self._roster, self.random) if network else None
        )
        members = [(concrete(group.player_class), group.payoff) for group in groups]
        for group, c in zip(start.group.tolist(), start.c.tolist(), strict=True):
            # Handed over on the side, so that a subclass's __init__ needs only `model`.
            cls, payoff = members[group]
            self._arriving: tuple[PayoffMatrix, float] | None = payoff, c
            player = cls(self)
            if self._space:
                self._space.seat(player)
        self._check_agent_parameters()

    def _check_agent_parameters(self) -> None:
        for name, wanted in self._parameters.agent_parameters or ():
            held = [getattr(each, name) for each in self._roster.players if hasattr(each, name)]
            if (
                held
                and isinstance(held[0], Real)
                and held.count(held[0]) == len(held)
                and held[0] != wanted
            ):
                warnings.warn(
                    f"agent_parameters: {name}={wanted:g} was replaced by {held[0]} in the "
                    "players' __init__",
                    stacklevel=4,
                )

    def _neighbours(self) -> Neighbours:
        return self._space.neighbours() if self._space else WELL_MIXED

    def _next_player(self, cls: type[Player]) -> tuple[PayoffMatrix, float]:
        """The matrix and c of a player that is being created, unless it brings its own."""
        if (arriving := self._arriving) is not None:
            self._arriving = None
            return arriving
        if self._space:
            self._space.grid()
            self._space.moved = True
        parameters = self._parameters
        c = player_class.fixed_start(cls)
        if c is None and parameters.version == "deterministic":
            c = float(self.random.random() < parameters.mean_start)
        elif c is None:
            uniform = parameters.initial_cooperation is None
            c = self.random.random() if uniform else parameters.mean_start
        return parameters.groups[0].payoff if parameters.population else parameters.payoff, c

    def _partner_for(self, player: Player) -> Player | None:
        dealt, space = self._referee.dealt_partner(player), self._space
        if space:
            return (
                dealt
                if dealt and space.still_adjacent(player, dealt)
                else space.random_neighbour(player)
            )
        if dealt:
            return dealt
        players = self._roster.players
        if len(players) < 2:
            raise ValueError(f"a game needs 2 players, and {len(players)} are left")
        other: int = self.random.randrange(len(players) - 1)
        return players[other + (other >= player._slot)]

    def _runs_compiled(self) -> bool:
        self._roster.refresh()
        hook, engine = self._roster.python_hook, self._parameters.engine
        if self._roster.imitating:
            if hook or not self._space or not all(cls._imitates for cls in self._roster.classes):
                raise ValueError("imitating players need a network, and no other rule or hook")
            return True
        if hook and engine == "compiled":
            raise ValueError(f"engine: 'compiled' cannot run {hook}. Use engine='auto'.")
        return not hook and engine != "python"

    def _games_of_this_step(self) -> Referee:
        """The referee, with the payoffs of earlier steps forgotten."""
        if self._latest_step != (now := self._clock):
            self._latest_step, self._referee.earned, self._referee.games = now, 0.0, 0
        return self._referee

    def _finish_start(self) -> None:
        self._built = True
        if self._runs_compiled() and self._roster.players:
            self._roster.engine()  # so that a rule that cannot compile fails here
        collector = self.datacollector
        if not any(collector.model_vars.values()) and not compat.has_agent_records(collector):
            self._collect(self._roster.count())

    def _record(self) -> Array:
        return self._roster.count() if self._fresh_record is None else self._fresh_record

    def _collect(self, record: Array) -> None:
        labels = self._roster.kinds_by_label
        if labels is not self._columns_for:
            recorder.add_group_columns(self._own_collector, labels)
            self._columns_for = labels
        self._fresh_record = record
        try:
            self.datacollector.collect(self)
        finally:
            self._fresh_record = None
        recorder.check_rows(self.datacollector, self._latest_step)


for _name in FIELDS:
    setattr(FortModel, _name, subclassing.FixedParameter(_name))

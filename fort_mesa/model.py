"""The Mesa model, which creates the players, gives them their turns and records the result."""

from collections.abc import Mapping
from typing import Any

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameter_help import lists_model_parameters
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa._definitions.scenario import seed_of_model, with_scenario
from fort_mesa._mesa.array_backed import assignable_property
from fort_mesa._mesa.data_recorder import CollectedTables
from fort_mesa._mesa.recorder import Recorder
from fort_mesa._mesa.snapshots import Scene
from fort_mesa._mesa.subclassing import GuardedModel
from fort_mesa._mesa.world import World
from fort_mesa.player import Player

__all__ = ["FortModel"]


@lists_model_parameters
class FortModel(GuardedModel):
    """Fort and Viola's model, in which a step is N games between randomly met players.

    The parameters from ``n_agents`` to ``engine`` are listed below, under "Other Parameters".
    Each can be read as an attribute. :doc:`/reference/parameters` says more about them.

    Args:
        rng: A whole number, a NumPy generator to draw one from, or None for a fresh seed.
        seed: Another name for ``rng``, which ``mesa.batch_run`` uses.
        model_reporters: More reporters for the DataCollector: a dict as for
            ``mesa.DataCollector``, or attribute names as text.
        agent_reporters: Per-agent records in the same forms, such as ``"c"``. None by default.
        agenttype_reporters: The same for each class, such as ``{Fermi: "c,noise"}``.
        scenario: A scenario of Mesa 3.5 or later. It can hold ``rng``, any parameter of this model,
            and the single payoffs ``R``, ``S``, ``T`` and ``P``.

    Attributes:
        datacollector: Has a row for the start and one for each step, with ``Cooperation``,
            ``Mean payoff``, ``Seed`` and a column such as ``Cooperation M3051`` for each group.
            Where c can misrepresent the moves played, it has ``C moves``.
        seed: The seed in use. ``FortModel(rng=model.seed, ...)`` repeats the run.

    Example:
        >>> from fort_mesa import FortModel
        >>> model = FortModel(payoff="M3051", initial_cooperation=0, rng=1)
        >>> model.step()
        >>> round(model.cooperation, 1)
        0.6
    """

    def __init__(
        self,
        n_agents: int = 1000,
        payoff: Any = "M3051",
        *,
        antisocial_fraction: float = DEFAULTS["antisocial_fraction"],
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
        agenttype_reporters: Mapping[type, Any] | None = None,
        scenario: Any = None,
    ) -> None:
        arguments = {
            "n_agents": n_agents,
            "payoff": payoff,
            "antisocial_fraction": antisocial_fraction,
            "antisocial_payoff": antisocial_payoff,
            "population": population,
            "mixing": mixing,
            "version": version,
            "opponent": opponent,
            "initial_cooperation": initial_cooperation,
            "activation": activation,
            "beta": beta,
            "network": network,
            "agent_class": agent_class,
            "agent_parameters": agent_parameters,
            "engine": engine,
        }
        if scenario is not None:
            arguments = with_scenario(arguments, scenario, type(self))
        parameters = Parameters.for_model(arguments)  # checks them all
        self.seed = seed_of_model(rng, seed, scenario)
        super().__init__(rng=self.seed)
        if scenario is not None:
            self.scenario = scenario

        # The world keeps the players' numbers in arrays, so that compiled code can play them.
        self._world = World(parameters, self)
        self._recorder = Recorder(
            self._world, model_reporters, agent_reporters, agenttype_reporters
        )
        self.datacollector = self._recorder.collector
        self._world.create_players(self, default_class=Player)

    def step(self) -> None:
        """Give the players N turns in random order, and record the result."""
        was_played = self._world.try_compiled_step(self)  # the loop below, as machine code
        if not was_played:
            with self._world.turns(self) as turns:
                for player, method in turns:  # "step", or one of the player's stages
                    getattr(player, method)()

        self._collect()

    def snapshot(self) -> Array:
        """Return the players' c now, by place, in a new array.

        On a lattice it has the lattice's shape. On another network it has a value for each node,
        in the graph's order. A place without a player is NaN, and one with several has their
        mean. Without a network it has a value for each living player, the oldest first.
        """
        return Scene.of(self._world).snapshot()

    @property
    def cooperation(self) -> float:
        """The players' mean c now."""
        return self._world.scheduler.mean_c()

    @property
    def mean_payoff(self) -> float:
        """The mean payoff a player received in a game of the latest step. NaN if there was none."""
        return self._world.scheduler.totals.mean_payoff()

    @property
    def grid(self) -> Any:
        """The ``mesa.discrete_space`` in whose cells the players sit, or None without a network."""
        space = self._world.space
        return None if space is None else space.grid()

    @assignable_property  # a property, unless a subclass sets a recorder of its own
    def data_recorder(self) -> CollectedTables:
        """The DataCollector's tables, as ``run_scenarios`` of Mesa 4 reads them."""
        return CollectedTables(self.datacollector)

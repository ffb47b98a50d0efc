"""The description of what a program is compiled for."""

from typing import NamedTuple

from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.imitation import stages_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.player_class import PlayerBase


class ProgramSpec(NamedTuple):
    """The player classes, and those parts of a setting that are written into a program's code."""

    classes: tuple[type[PlayerBase], ...]  # a class's position here is its number in compiled code
    rules: tuple[CustomRule | None, ...]  # each class's `rule` function, if it has one
    stages: tuple[tuple[str, ...], ...]  # each class's, or () where players take turns
    variant: int  # of the paper's update, such as `rule.DETERMINISTIC`
    noisy: bool  # whether beta is set
    redrawn: bool  # whether players borrow a random player's matrix for each game
    networked: bool
    replays: bool = False  # whether it follows recorded games, instead of playing steps

    @classmethod
    def of(
        cls,
        parameters: Parameters,
        classes: tuple[type[PlayerBase], ...],
        rules: tuple[CustomRule | None, ...],
    ) -> "ProgramSpec":
        """Return the spec for playing steps of this setting with these classes."""
        return cls(
            classes=classes,
            rules=rules,
            stages=tuple(stages_of(each, parameters.agent_parameters) for each in classes),
            variant=parameters.variant,
            noisy=parameters.beta is not None,
            redrawn=parameters.mixing == "redrawn",
            networked=parameters.explicit_network is not None,
        )

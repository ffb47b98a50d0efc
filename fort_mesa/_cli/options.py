"""Declares the options that commands share, and generates one for each model parameter."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from fort_mesa._definitions.parameters import DEFAULTS, FIELDS

# The texts typed for each model option that was used. An option can be repeated.
ModelOptions = dict[str, list[str]]
Command = Callable[..., None]

Steps = Annotated[int, typer.Option(help="Steps in each run. A step is N games.")]
BurnIn = Annotated[
    int | None, typer.Option(help="Steps to leave out of the averages. Default: the first half.")
]
Runs = Annotated[int, typer.Option(help="Number of independent runs.")]
Seed = Annotated[int | None, typer.Option(help="Makes the result repeatable. Fresh if left out.")]
Workers = Annotated[int | None, typer.Option(help="Number of threads. One a core if left out.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[Path | None, typer.Option(help="Save a plot here (.png, .pdf or .svg).")]


def with_model_options(names: Iterable[str] = FIELDS) -> Callable[[Command], Command]:
    """Return a decorator that gives a command an option for each named parameter.

    The command receives what was typed for them, unchecked, in its argument `model_options`.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            model_options = {}
            for name in names:
                texts = arguments.pop(name)
                if texts:
                    model_options[name] = texts
            command(model_options=model_options, **arguments)

        # Typer finds a command's options in its signature and annotations, so both are replaced.
        declared = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in declared if parameter.name != "model_options"]
        parameters += [_model_option(name) for name in names]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def single_values(model_options: ModelOptions) -> dict[str, str]:
    """Return the one text of each option, or raise if an option was given different ones."""
    for name, texts in model_options.items():
        if len(set(texts)) > 1:
            raise ValueError(f"{_flag(name)} is given twice, as {texts[0]!r} and {texts[-1]!r}")
    return {name: texts[0] for name, texts in model_options.items()}


def _flag(name: str) -> str:
    """Return a parameter's spelling on the command line, such as --n-agents."""
    return f"--{name.replace('_', '-')}"


def _model_option(name: str) -> inspect.Parameter:
    """Return the function parameter from which Typer makes a repeatable text option for `name`."""
    option = typer.Option(
        _flag(name),
        help=_help_text(name),
        metavar="VALUE",
        show_default=False,
        rich_help_panel="Model",
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[list[str] | None, option],
    )


def _help_text(name: str) -> str:
    """Return the help for a model parameter, or for one of the payoffs R, S, T and P."""
    if name not in FIELDS:
        return f"Replaces {name} in --payoff."
    metadata = FIELDS[name].metadata
    text: str = metadata["meaning"]
    if "options" in metadata:
        text += f" One of: {', '.join(metadata['options'])}."
    default = DEFAULTS.get(name)
    if default is not None:
        text += f" Default: {default}."
    return text

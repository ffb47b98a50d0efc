"""Options that several commands share. The model's are made from its parameters."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from fort_mesa._definitions.parameters import DEFAULTS, FIELDS

Given = dict[str, list[str]]
Command = Callable[..., None]

Steps = Annotated[int, typer.Option(help="Steps in each run. A step is N games.")]
Runs = Annotated[int, typer.Option(help="Number of independent runs.")]
Seed = Annotated[int | None, typer.Option(help="Makes the result repeatable. Fresh if left out.")]
Workers = Annotated[int | None, typer.Option(help="Number of threads. One a core if left out.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[Path | None, typer.Option(help="Save a plot here (.png, .pdf or .svg).")]


def with_model_options(names: Iterable[str] = FIELDS) -> Callable[[Command], Command]:
    """Add an option for each named parameter. The command gets their texts as `given`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            texts = {name: values.pop(name) for name in names}
            command(given={name: each for name, each in texts.items() if each}, **values)

        own = inspect.signature(command).parameters
        arguments = [each for name, each in own.items() if name != "given"] + list(
            map(_option, names)
        )
        wrapper.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in arguments}
        return wrapper

    return decorate


def one_each(given: Given) -> dict[str, str]:
    for name, texts in given.items():
        if len(set(texts)) > 1:
            raise ValueError(f"{flag(name)} is given twice, as {texts[0]!r} and {texts[-1]!r}")
    return {name: texts[0] for name, texts in given.items()}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _option(name: str) -> inspect.Parameter:
    metadata = (
        FIELDS[name].metadata if name in FIELDS else {"meaning": f"Replaces {name} in --payoff."}
    )
    default = DEFAULTS.get(name)
    choices = f" One of: {', '.join(metadata['options'])}." if "options" in metadata else ""
    option = typer.Option(
        flag(name),
        help=metadata["meaning"] + choices + ("" if default is None else f" Default: {default}."),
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

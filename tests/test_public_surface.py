"""Everything in public_surface.txt must keep working. Lines may be added or gain arguments."""

import inspect

import mesa
import typer

import fort_mesa
from fort_mesa import dashboard, measures, plots, rules, theory
from fort_mesa._cli.app import app
from fort_mesa._fit.fit import Fit
from fort_mesa._mesa.array_backed import ArrayBackedAgent
from fort_mesa.theory._finite import FinitePopulation
from tests.reference import ROOT


def describe(name, value):
    value = getattr(value, "f", value)  # a Solara component's function
    if inspect.ismodule(value):
        return
    is_result = value in (fort_mesa.Ensemble, FinitePopulation, Fit)
    arguments = [] if is_result else inspect.signature(value).parameters.values()
    plain = inspect.Signature([each.replace(annotation=each.empty) for each in arguments])
    yield f"{name}{plain}"
    if inspect.isclass(value):
        members = {*vars(value), *inspect.get_annotations(value)} - {*dir(mesa.Model), "model"}
        members |= {*vars(ArrayBackedAgent)} if value is fort_mesa.Player else set()
        if issubclass(value, rules.Imitator):
            members |= {*vars(rules.Imitator)} - {"step"}
        yield from (f"{name}.{member}" for member in sorted(members) if not member.startswith("_"))


def surface():
    for module in (fort_mesa, theory, measures, plots, rules, dashboard):
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    yield from describe("FinitePopulation", FinitePopulation)
    yield from describe("Fit", Fit)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"fort-mesa {name} {option.opts[0]}" for option in command.params)


def test_the_surface_is_as_pinned():
    assert list(surface()) == (ROOT / "tests" / "public_surface.txt").read_text().splitlines()

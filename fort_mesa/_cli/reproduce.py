"""Defines `fort-mesa reproduce`, which repeats the paper's experiments and writes a report."""

from pathlib import Path
from typing import Annotated

import typer

from fort_mesa._cli import options, output
from fort_mesa._definitions.seeds import read_seed


def reproduce(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("results"),
    quick: Annotated[bool, typer.Option("--quick", help="Use a 25th of the runs.")] = False,
    seed: Annotated[int, typer.Option(help="Seed of the whole reproduction.")] = 2004,
    workers: options.Workers = None,
) -> None:
    """Simulate the paper's figures and tables, and write a report that compares them."""
    seed = read_seed(seed=seed)
    report = out / "report.html"
    output.check_destination("--out", report, (".html",))

    from fort_mesa._paper import experiments
    from fort_mesa._paper.report import write_report

    results = experiments.simulate(experiments.plan(quick), seed, workers)
    for finding in write_report(results, seed, report):
        output.say(f"- {finding}")
    output.say(f"Wrote {report}, with the figures and CSV files beside it.", "bold")

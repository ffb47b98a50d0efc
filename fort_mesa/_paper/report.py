"""Writes the report, with its figures and CSV files."""

from html import escape
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd

import fort_mesa
from fort_mesa import theory
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._paper import figures, published
from fort_mesa._paper.experiments import FIGURE_1, FIGURE_2, FIGURE_3, STOCHASTIC, TABLE_1, Result
from fort_mesa._show import explanation
from fort_mesa.theory._prediction import MEAN_FIELD

FORMAT_VERSION = 2  # gave the stochastic table a column for the theory


def write_report(results: dict[str, list[Result]], seed: int, path: Path) -> list[str]:
    """Write `path` and the files it refers to. Return the main findings."""
    tables = {part: pd.DataFrame([each.row for each in rows]) for part, rows in results.items()}
    for part, rows in results.items():
        sizes = [{"steps": r.case.steps, "runs": r.case.runs, "seed": r.series.seed} for r in rows]
        _write_csv(tables[part].join(pd.DataFrame(sizes)), path.with_name(f"{part}.csv"))
        if part != STOCHASTIC:
            name = FIGURE_3 if part == TABLE_1 else part
            _write_csv(pd.concat(map(_curve, rows)), path.with_name(f"{name}_series.csv"))
    for name, figure in figures.draw_all(results, tables).items():
        figure.savefig(path.with_name(f"{name}.png"), dpi=130)

    findings = _findings(tables)
    example = [explanation.aspirations(PayoffMatrix("M3051")), *explanation.balance(Parameters())]
    page = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).substitute(
        {part: _html(table) for part, table in tables.items()},
        findings="\n".join(f"<li>{escape(finding)}</li>" for finding in findings),
        rule=escape(explanation.RULE),
        example=escape(" ".join(example)),
        citation=published.CITATION,
        version=fort_mesa.__version__,
        seed=seed,
        n_agents=results[FIGURE_1][0].case.parameters.n_agents,
        runs=results[FIGURE_1][0].case.runs,
        steps=results[FIGURE_1][0].case.steps,
        stochastic_runs=results[STOCHASTIC][0].case.runs,
        stochastic_steps=results[STOCHASTIC][0].case.steps,
    )
    path.write_text(page, encoding="utf-8")
    return findings


def _findings(tables: dict[str, Any]) -> list[str]:
    def gap(table: Any, column: str) -> str:
        return f"{(table['simulated'] - table[column]).abs().max():.4f}"

    by_mixing = dict(list(tables[TABLE_1].groupby("mixing")))
    shortfall = max(by_mixing["redrawn"]["published"] - by_mixing["fixed"]["simulated"].to_numpy())
    second, stochastic = tables[FIGURE_2], tables[STOCHASTIC]
    misprinted = second[(second["simulated"] - second["published"]).abs() > 0.01]
    captions = "; ".join(
        f"{row.matrix} gives {row.simulated:.3f} where the caption has {row.published:g}"
        for row in misprinted.itertuples()
    )
    return [
        f"Fig. 1: every start ends within {gap(tables[FIGURE_1], 'published')} of the paper.",
        f"Fig. 2: the five equilibria are within {gap(second, MEAN_FIELD)} of the theory. "
        f"{captions}.",
        f"Table 1 and Fig. 3: with matrices redrawn for every game, the simulation is within "
        f"{gap(by_mixing['redrawn'], 'published')} of the paper. With fixed matrices, as the "
        f"paper's text describes, it is up to {shortfall:.4f} below the "
        f"paper and within {gap(by_mixing['fixed'], MEAN_FIELD)} of (1 − d)/2.",
        f"Stochastic table: the simulation is within {gap(stochastic, 'published')} of the "
        f"paper and {gap(stochastic, MEAN_FIELD)} of the theory for runs of this length. "
        f"{stochastic['drifting'].sum()} of {len(stochastic)} cells are still drifting.",
        _furthest_cell(stochastic),
    ]


def _furthest_cell(table: Any) -> str:
    """The printed value that the theory supports least, among those that no transient explains."""
    settled = table[~table["drifting"]]
    row = settled.loc[(settled[MEAN_FIELD] - settled["published"]).abs().idxmax()]
    game = row["matrix"].replace("X", f"{row['X']:g}")
    curve = theory.trajectory(game, steps=1000, version="stochastic", activation="pairs")[10:]
    is_explained = curve.min() <= row["published"] <= curve.max()
    return (
        f"For {game} the paper prints {row['published']:.3f}. The theory gives "
        f"{row[MEAN_FIELD]:.4f} and the simulation {row['simulated']:.4f}. From step 10 to 1000 "
        f"the theory stays between {curve.min():.4f} and {curve.max():.4f}"
        f"{'' if is_explained else ', so no length of run explains the printed value'}."
    )


def _curve(result: Result) -> Any:
    series = result.series
    return pd.DataFrame(result.case.key | {"step": series.steps, "cooperation": series.cooperation})


def _write_csv(table: Any, path: Path) -> None:
    table = table.rename(columns=lambda name: name.replace(" ", "_").replace("-", "_"))
    table.assign(format_version=FORMAT_VERSION).to_csv(path, index=False)


def _html(table: Any) -> str:
    table = table.assign(drifting=table["drifting"].map({True: "yes", False: ""}))
    table.insert(
        len(table.columns) - 1, "simulated − published", table["simulated"] - table["published"]
    )
    short = dict.fromkeys(("start", "d", "X", "published"), "{:g}".format)
    return str(
        table.to_html(
            index=False, border=0, na_rep="", float_format="{:z.4f}".format, formatters=short
        )
    )

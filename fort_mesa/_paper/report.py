"""Writes the report that compares the simulations with the paper, with its figures and CSV files.

Throughout, `tables` has a table for each part of the paper, made of its results' rows.
"""

from html import escape
from pathlib import Path
from string import Template

import pandas as pd

import fort_mesa
from fort_mesa import theory
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._paper import figures, published
from fort_mesa._paper.experiments import FIGURE_1, FIGURE_2, FIGURE_3, STOCHASTIC, TABLE_1, Result
from fort_mesa._show import explanation
from fort_mesa.theory._prediction import MEAN_FIELD

_CSV_VERSION = 2  # version 1 has no column for the theory in the stochastic table
_DOTS_PER_INCH = 130
_MISPRINT_GAP = 0.01  # a caption's value this far from the simulation is not merely rounded
# The lengths of run that might have given a value in the stochastic table. The paper gives none.
_SHORTEST_LIKELY_RUN = 10
_LONGEST_LIKELY_RUN = 1000


def write_report(results: dict[str, list[Result]], seed: int, path: Path) -> list[str]:
    """Write the HTML page at `path`, with its figures and CSV files beside it.

    Return the main findings, which the page opens with.
    """
    tables = {
        part: pd.DataFrame([result.row for result in part_results])
        for part, part_results in results.items()
    }
    for part, part_results in results.items():
        _write_csv_files(part, part_results, tables[part], path.parent)
    for part, figure in figures.draw_all(results, tables).items():
        figure.savefig(path.with_name(f"{part}.png"), dpi=_DOTS_PER_INCH)
    findings = _findings(tables)
    path.write_text(_fill_page(results, tables, findings, seed), encoding="utf-8")
    return findings


def _fill_page(
    results: dict[str, list[Result]],
    tables: dict[str, pd.DataFrame],
    findings: list[str],
    seed: int,
) -> str:
    """Return the report's HTML, made by filling in the template report.html."""
    template = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    example = [
        explanation.explain_aspirations(PayoffMatrix("M3051")),
        *explanation.explain_equilibrium(Parameters()),
    ]
    deterministic = results[FIGURE_1][0].experiment
    stochastic = results[STOCHASTIC][0].experiment
    return template.substitute(
        {part: _table_as_html(table) for part, table in tables.items()},
        findings="\n".join(f"<li>{escape(finding)}</li>" for finding in findings),
        rule=escape(explanation.RULE),
        example=escape(" ".join(example)),
        citation=published.CITATION,
        version=fort_mesa.__version__,
        seed=seed,
        n_agents=deterministic.parameters.n_agents,
        runs=deterministic.runs,
        steps=deterministic.steps,
        stochastic_runs=stochastic.runs,
        stochastic_steps=stochastic.steps,
    )


def _table_as_html(table: pd.DataFrame) -> str:
    """Return a part's table as HTML, with a column for its difference from the paper."""
    table = table.assign(drifting=table["drifting"].map({True: "yes", False: ""}))
    difference = table["simulated"] - table["published"]
    table.insert(len(table.columns) - 1, "simulated − published", difference)
    unpadded = dict.fromkeys(("start", "d", "X", "published"), "{:g}".format)
    html = table.to_html(
        index=False, border=0, na_rep="", float_format="{:z.4f}".format, formatters=unpadded
    )
    return str(html)


def _findings(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return short paragraphs on how near the simulations are to the paper and to the theory."""
    return [
        _figure_1_finding(tables[FIGURE_1]),
        _figure_2_finding(tables[FIGURE_2]),
        _table_1_finding(tables[TABLE_1]),
        _stochastic_finding(tables[STOCHASTIC]),
        _furthest_cell_finding(tables[STOCHASTIC]),
    ]


def _largest_gap(table: pd.DataFrame, column: str) -> str:
    """Return the largest distance between the simulated values and another column, as text."""
    return f"{(table['simulated'] - table[column]).abs().max():.4f}"


def _figure_1_finding(table: pd.DataFrame) -> str:
    """Say how near to the paper's equilibrium every start ends."""
    return f"Fig. 1: every start ends within {_largest_gap(table, 'published')} of the paper."


def _figure_2_finding(table: pd.DataFrame) -> str:
    """Say how near to the theory the equilibria are, and which ones the caption has wrong."""
    misprinted = table[(table["simulated"] - table["published"]).abs() > _MISPRINT_GAP]
    corrections = "; ".join(
        f"{row.matrix} gives {row.simulated:.3f} where the caption has {row.published:g}"
        for row in misprinted.itertuples()
    )
    return (
        f"Fig. 2: the five equilibria are within {_largest_gap(table, MEAN_FIELD)} of the theory. "
        f"{corrections}."
    )


def _table_1_finding(table: pd.DataFrame) -> str:
    """Say how near redrawn mixing is to the paper's Table 1, and how far fixed mixing is below."""
    redrawn = table[table["mixing"] == "redrawn"]
    fixed = table[table["mixing"] == "fixed"]
    # As an array, so that the rows pair up by position, which is by d, and not by their index.
    shortfall = max(redrawn["published"] - fixed["simulated"].to_numpy())
    return (
        "Table 1 and Fig. 3: with matrices redrawn for every game, the simulation is within "
        f"{_largest_gap(redrawn, 'published')} of the paper. With fixed matrices, as the "
        f"paper's text describes, it is up to {shortfall:.4f} below the "
        f"paper and within {_largest_gap(fixed, MEAN_FIELD)} of (1 − d)/2."
    )


def _stochastic_finding(table: pd.DataFrame) -> str:
    """Say how near the stochastic runs are to the paper and the theory, and how many drift."""
    return (
        f"Stochastic table: the simulation is within {_largest_gap(table, 'published')} of the "
        f"paper and {_largest_gap(table, MEAN_FIELD)} of the theory for runs of this length. "
        f"{table['drifting'].sum()} of {len(table)} cells are still drifting."
    )


def _furthest_cell_finding(table: pd.DataFrame) -> str:
    """Describe the stochastic table's settled cell whose printed value is furthest from the theory.

    The text also says if no length of run would give that value.
    """
    settled = table[~table["drifting"]]
    row = settled.loc[(settled[MEAN_FIELD] - settled["published"]).abs().idxmax()]
    game = row["matrix"].replace("X", f"{row['X']:g}")
    trajectory = theory.trajectory(
        game, steps=_LONGEST_LIKELY_RUN, version="stochastic", activation="pairs"
    )
    possible_ends = trajectory[_SHORTEST_LIKELY_RUN:]
    low, high = possible_ends.min(), possible_ends.max()
    text = (
        f"For {game} the paper prints {row['published']:.3f}. The theory gives "
        f"{row[MEAN_FIELD]:.4f} and the simulation {row['simulated']:.4f}. "
        f"From step {_SHORTEST_LIKELY_RUN} to {_LONGEST_LIKELY_RUN} "
        f"the theory stays between {low:.4f} and {high:.4f}"
    )
    if low <= row["published"] <= high:
        return f"{text}."
    return f"{text}, so no length of run explains the printed value."


def _write_csv_files(part: str, results: list[Result], table: pd.DataFrame, folder: Path) -> None:
    """Write a part's table, with each row's steps, runs and seed, and its figure's time series."""
    how_run = pd.DataFrame(
        [
            {"steps": experiment.steps, "runs": experiment.runs, "seed": series.seed}
            for experiment, series, _ in results
        ]
    )
    _write_csv(table.join(how_run), folder / f"{part}.csv")
    if part != STOCHASTIC:
        figure_name = FIGURE_3 if part == TABLE_1 else part
        all_series = pd.concat([_series_table(result) for result in results])
        _write_csv(all_series, folder / f"{figure_name}_series.csv")


def _series_table(result: Result) -> pd.DataFrame:
    """Return a result's mean cooperation at each step, with its experiment's key on every row."""
    columns = {"step": result.series.steps, "cooperation": result.series.cooperation}
    return pd.DataFrame(result.experiment.key | columns)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table with underscores in its column names, and with the format's version."""
    table = table.rename(columns=lambda name: name.replace(" ", "_").replace("-", "_"))
    table.assign(format_version=_CSV_VERSION).to_csv(path, index=False)

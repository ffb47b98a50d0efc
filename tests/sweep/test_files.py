import json

import pytest

from fort_mesa import read_results

HEADER = "label,payoff,antisocial_fraction,n_agents\n"
CLEAN = HEADER + 'Café,M0051,0.3,2000\nb,"1,2.5,1,0",,50\n'
TABS = HEADER.replace(",", "\t") + "Café\t0051\t0.3\t2000\r\nb\t1,2.5,1,0\t\t50"
SEMICOLONS = "sep=;\n" + HEADER.replace(",", ";") + 'Café;M0051;0,3;2.000\nb;"1;2,5;1;0";;50\n'
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": TABS.encode("utf-16"),
    "legacy code page": CLEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons": SEMICOLONS.encode(),
    "headers as typed": CLEAN.replace(
        "antisocial_fraction,n_agents", " Antisocial Fraction , N-AGENTS"
    ).encode(),
    "title and blank rows": (
        "Payoff,,,\nSpring term\n\n" + CLEAN.replace("\nb", "\n,,,\n\nb") + ",,,\n"
    ).encode(),
    "percent and thousands": CLEAN.replace("0.3,2000", '30%,"2,000"').encode(),
    "marked as text": CLEAN.replace("M0051", "'0051").encode(),
    "pandas index": ("," + CLEAN.replace("\nC", "\n0,C").replace("\nb", "\n1,b")).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_csv_as_people_save_it(cli, tmp_path, form):
    (tmp_path / "cases.csv").write_bytes(SAVED[form])
    cases = json.loads(cli("sweep cases.csv --steps 2 --runs 1 --json").out)["cases"]
    assert [tuple(case.values())[:4] for case in cases] == [
        ("Café", "M0051", 0.3, 2000),
        ("b", "R=1,S=2.5,T=1,P=0", 0, 50),
    ]


@pytest.mark.parametrize(
    ("typed", "games"),
    [("M3051,chicken", ["M3051", "M3150"]), ("3,0,5,1", ["M3051"]), ("R=3,S=0,T=5,P=1", ["M3051"])],
)
def test_commas_in_a_payoff_option_separate_games_or_payoffs(cli, typed, games):
    cases = json.loads(cli(f"sweep --payoff {typed} --steps 2 --json").out)["cases"]
    assert [case["payoff"] for case in cases] == games


def test_a_single_column_with_decimal_commas(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("beta\n0,5\n2\n")
    cases = json.loads(cli("sweep cases.csv --steps 2 --json").out)["cases"]
    assert [case["beta"] for case in cases] == [0.5, 2]


@pytest.mark.parametrize(
    ("name", "text", "causes"),
    [
        ("a.csv", "payoff\nM3051\n51\n", ["line 3", "leading zeros", "M0051"]),
        ("a.csv", "payoff,mixng\nM3051,fixed\n", ["line 1", "Did you mean 'mixing'"]),
        ("a.csv", "payof,mixng\nM3051,fixed\n", ["line 1", "Did you mean 'payoff'"]),
        ("a.csv", "payoff,Payoff\nM3051,M3051\n", ["given twice"]),
        ("a.csv", "payoff,beta\n3,0,5,1,2\n", ["line 2", "quotes"]),
        ("a.csv", "label,beta\na,1\nSource: me\n", ["line 3", "1 cells"]),
        ("a.csv", 'label,beta\na,"1,500"\n', ["line 2", "decimals or thousands"]),
        ("a.csv", "n_agents,beta\n2.000,1\n", ["line 2", "decimals or thousands"]),
        ("a.csv", "beta,agent_class\n\n1,player\n1,pavlov\n", ["line 4", "beta"]),
        ("a.csv", "payoff\n", ["header"]),
        ("a.csv", "label,antisocial\na,0.1\n", ["Did you mean 'antisocial_"]),
        ("a.csv", "label,game\na,chicken\n", ["Did you mean 'payoff'"]),
        ("a.csv", "label,beta (noise)\na,1\n", ["beta (noise)"]),
        ("a.csv", "label,Number of agents\na,9\n", ["Number of agents"]),
        ("a.csv", "beta,label\n1,5,a\n2,5,b\n", ["line 2", "quotes"]),
        ("a.csv", "label,c_eq\na,0.5\n", ["c_eq: is a column of the results"]),
        ("a.csv", "beta,label\n1,a\n#DIV/0!,\n", ["line 3", "error #DIV/0!"]),
        ("a.ods", "PK", ["Save it as CSV or .xlsx"]),
        ("a.xlsx", "PK\x03\x04", ["Save it as CSV"]),
        ("a.toml", "step = 3\n[grid]\nbeta = 1", ["Did you mean 'steps'"]),
        ("a.csv", "label,beta\na,NA\n", ["line 2", "leave the cell empty"]),
        ("a.toml", "[grid]\npayoff = [3, 0, 5, 1]", ["a list is an axis", '"3,0,5,1"']),
        ("a.toml", "[grid]\npayoff = [M3051]", ["line 2", "quotes"]),
        ("a.toml", "beta = [1, 2]", ["under [grid]"]),
        ("a.toml", "[grid]\nbeta = [1, -2]", ["beta", "-2"]),
        ("a.toml", "[grid]\nbeta = '1:0:1'", ["first:last:step"]),
        ("a.toml", "[grid]\nbeta = ", ["a.toml"]),
        ("a.toml", "format_version = 2\n[grid]\nbeta = 1", ["Upgrade"]),
    ],
)
def test_faults_are_named_and_nothing_is_written(cli, tmp_path, name, text, causes):
    (tmp_path / name).write_text(text)
    message = cli(f"sweep {name} --out results.csv", fails=True).err
    assert all(cause in message for cause in causes), message
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_an_experiment_file_equals_its_options(cli, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "ring.txt").write_text("a b\nb c\nc a\n")
    (tmp_path / "study" / "a.toml").write_text(
        'steps = 4\nruns = 2\nseed = 3\n[grid]\nT = "4:4.3:0.1"\nnetwork = "ring.txt"\n'
        'agent_class = "bush-mosteller"\nagent.rate = [0.1, 0.9]',
        encoding="utf-16",
    )
    cli("sweep study/a.toml --out file.parquet --plot map.png")
    cli(
        "sweep --steps 4 --runs 2 --seed 3 --T 4,4.1,4.2,4.3 --network study/ring.txt "
        "--out options.csv "
        "--agent-class bush-mosteller --agent-parameters rate=0.1 --agent-parameters rate=0.9"
    )
    both = read_results("file.parquet").merge(read_results("options.csv"), on=["T", "seed", "c_eq"])
    assert len(both) == 16
    assert (tmp_path / "map.png").exists()


def test_a_failing_case_sets_the_exit_status(cli):
    line = (
        "sweep --agent-class bush-mosteller --agent-parameters rate=0.5 --agent-parameters rate=9"
    )
    assert "10 of 20 runs failed" in cli(line + " --steps 3 --out a.csv", fails=True).err
    assert read_results("a.csv")["c_eq"].count() == 10

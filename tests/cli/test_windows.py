"""What differs on Windows, as far as any system can try it."""

import io
import shlex
import sys

import pandas as pd
import pytest

from fort_mesa import ensemble
from fort_mesa._definitions.command import command_to_run


@pytest.mark.parametrize(("code_page", "sign"), [("cp1251", "±"), ("cp437", "±"), ("ascii", "+/-")])
def test_an_ensemble_prints_in_an_old_code_page(monkeypatch, code_page, sign):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), code_page))
    print(ensemble(runs=2, steps=3, seed=1), flush=True)
    shown = stream.buffer.getvalue().decode(code_page)
    assert "2 runs x 3 steps" in shown
    assert sign in shown


@pytest.mark.exhaustive
def test_the_command_spells_out_what_a_code_page_lacks(python, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "1 - c" in python("-m", "fort_mesa", "theory").stdout


def test_advised_commands_have_quotes_that_every_shell_removes():
    options = {"payoff": "stag hunt", "agent_class": "fermi(noise=2)", "network": "a$b.txt"}
    command = command_to_run(options)
    assert '"stag hunt" --agent-class "fermi(noise=2)"' in command
    assert shlex.split(command)[3::2] == list(options.values())


@pytest.mark.exhaustive
def test_a_comma_in_a_path_does_not_split_a_class(cli, tmp_path):
    (folder := tmp_path / "Lab, 2").mkdir()
    (folder / "a.py").write_text("from fort_mesa import Player\nclass A(Player): pass")
    cli('sweep --agent-class "pavlov,Lab, 2/a.py:A,player" --runs 1 --steps 2 --out a.csv')
    assert len(pd.read_csv("a.csv")) == 3


def test_a_backslash_in_toml_gets_a_hint(cli, tmp_path):
    (tmp_path / "a.toml").write_text('[grid]\nnetwork = "C:\\Users\\me\\a.txt"')
    assert "forward slashes" in cli("sweep a.toml", fails=True).err

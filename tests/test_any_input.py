"""Every parser gives a valid value or a ValueError or TypeError of its own, whatever it is fed."""

import contextlib
import math
import re
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fort_mesa import PayoffMatrix
from fort_mesa._definitions.network_input import read_network
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._sweep.cases import Cases
from fort_mesa._sweep.experiment_file import read_experiment

WORDS = [
    *"0123456789,;:=@.-/%x \t\n\"'()[]{}#RSTPM²٣\0",
    *("M3051", "0.5", "1e999", "nan", "inf", "chicken", "pavlov", "moore", "erdos-renyi", "degree"),
    *("watts-strogatz", "payoff", "beta", "label", "n_agents", "agent.rate", "source", "target"),
    *("*Vertices 3\n", "*Edges\n", "% bip\n", "1 2\n", "0,1,0\n", "Total", "{'weight': 1}"),
]
text = st.lists(st.sampled_from(WORDS), max_size=12).map("".join) | st.text(max_size=20)
scalars = text | st.none() | st.booleans() | st.integers() | st.floats() | st.binary(max_size=4)
anything = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(scalars, inner, max_size=4),
    max_leaves=6,
)
with_files = settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])


# The refusal of a game starts with the payoff at fault, or says what form a game has.
PAYOFF_REFUSAL = (
    r"^[RSTP]: |^needs (the four payoffs|R, S, T and P once each)|^must be a symmetric"
    r"| is not a game\. | is not four single digits\. |^must be a number, not NaN$"
    r"|^\S+ (is one number, and a game has four|has fewer than four digits)\. "
)


@contextlib.contextmanager
def may_refuse(pattern):
    """Let the block pass, or raise a ValueError or TypeError whose message has this pattern."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except (ValueError, TypeError) as error:
            message = str(error)
        else:
            return
    assert re.search(pattern, message), message


@pytest.mark.parametrize("message", ["Python int too large", "could not convert", "not a number"])
def test_an_error_that_slips_through_is_not_taken_for_a_refusal(message):
    with pytest.raises(AssertionError), may_refuse(PAYOFF_REFUSAL):
        raise ValueError(message)


@settings(max_examples=500)
@given(anything)
def test_payoffs(value):
    with may_refuse(PAYOFF_REFUSAL):
        matrix = PayoffMatrix(value)
        assert math.isfinite(matrix.mu)
        assert PayoffMatrix(str(matrix)) == matrix


@pytest.mark.parametrize("name", FIELDS)
@settings(max_examples=150)
@given(value=anything)
def test_parameters(name, value):
    with may_refuse(rf"\b{name}\b"):
        parameters = Parameters.read({name: value})
        assert sum(group.share for group in parameters.groups) == 1
        if name != "network" or isinstance(value, str):  # a graph has no text form
            assert Parameters.read(parameters.plain()) == parameters


@with_files
@given(content=st.lists(text, max_size=5).map("\n".join).map(str.encode) | st.binary(max_size=30))
def test_edge_lists(tmp_path, content):
    (tmp_path / "edges.txt").write_bytes(content)
    with may_refuse(r"edges\.txt"):
        network = read_network(tmp_path / "edges.txt")
        assert all(
            k in network.links.partners_of(other)
            for k in range(network.size)
            for other in network.links.partners_of(k)
        )


@pytest.mark.parametrize(
    ("name", "opening"),
    [
        ("a.csv", ""),
        ("a.csv", "payoff,beta\n"),
        ("a.csv", "label;n_agents\n"),
        ("a.toml", ""),
        ("a.toml", "[grid]\nbeta="),
    ],
)
@with_files
@given(content=text.map(str.encode) | st.binary(max_size=30))
def test_sweep_files(tmp_path, name, opening, content):
    (tmp_path / name).write_bytes(opening.encode() + content)
    with may_refuse(rf"{re.escape(name)}|\bbeta\b"):
        rows, axes, _ = read_experiment(tmp_path / name)
        cases = Cases(rows, axes, {}, 10)
        assert len(list(cases)) == cases.count > 0

import re

import pytest

from fort_mesa import PayoffMatrix
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._show import explanation
from tests.reference import MATRIX_BY_PATTERN, ROOT, aspiration


@pytest.mark.parametrize(("pattern", "matrix"), MATRIX_BY_PATTERN.items())
def test_every_pattern_is_explained_with_the_right_numbers(pattern, matrix):
    rows = explanation.judge_outcomes(PayoffMatrix(matrix), None)
    assert [each.aspiration for each in rows] == [aspiration(matrix, c) for c in (1, 1, 0, 0)]
    assert tuple(each.verdict == "switches" for each in rows) == pattern
    words = " ".join(explanation.explain_equilibrium(Parameters.read({"payoff": matrix})))
    if found := re.search(r"once, (.*) of them go .* and (.*) from D to C.*c = (.*)\.$", words):
        flows = (
            re.sub(r"c\(", "c*(", each).replace("²", "**2").replace("−", "-")
            for each in found.groups()[:2]
        )
        to_d, to_c = (eval(each, {"c": float(found[3])}) for each in flows)
        assert to_d == pytest.approx(to_c, abs=1e-3)
    else:
        assert re.search("stays at its start|until everyone", words)


def test_the_command_and_the_tutorial_say_how_the_aspiration_is_set(cli):
    said = explanation.RULE, explanation.explain_aspirations(PayoffMatrix("M3051"))
    for text in (cli("theory").out, (ROOT / "docs" / "tutorial.md").read_text()):
        assert all(each in " ".join(text.split()) for each in said)
    assert "nobody is ever disappointed" in " ".join(
        cli("theory --initial-cooperation 1").out.split()
    )

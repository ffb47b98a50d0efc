import dataclasses
import enum
import functools
import threading
from fractions import Fraction
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest

from fort_mesa import FortModel, PayoffMatrix
from fort_mesa._user_code.fingerprint import fingerprint

Mode = enum.Enum("Mode", "NICE NASTY")


@dataclasses.dataclass
class Settings:
    level: int


HOLDERS = {
    "dataclass": Settings,
    "namespace": lambda k: SimpleNamespace(level=k),
    "enum": Mode,
    "matrix": lambda k: PayoffMatrix(k, 0, 5, 1),
    "fraction": Fraction,
    "range": range,
    "series": lambda k: pd.Series([k], ["a"]),
    "objects in an array": lambda k: np.array([Settings(k)]),
    "objects in a set": lambda k: {Fraction(k), object()},
    "method": lambda k: Settings(k).__eq__,
    "partial": lambda k: functools.partial(max, k),
    "cache": lambda k: functools.cache(lambda: k),
    "njit": lambda k: numba.njit(lambda: k),
    "vectorize": lambda k: numba.vectorize(lambda x: k),
}


def reading(value):
    return fingerprint(lambda: value)


@pytest.mark.parametrize("holder", HOLDERS)
def test_it_changes_with_what_a_function_reads_and_only_then(holder):
    one, again, two = (reading(HOLDERS[holder](k)) for k in (1, 1, 2))
    assert one == again != two


@pytest.mark.parametrize("make", [threading.Lock, np.random.default_rng])
def test_state_that_no_second_process_could_share_does_not_count(make):
    assert reading(make()) == reading(make())


def test_a_web_of_objects_is_read_to_the_end():
    small, large = (FortModel(network=f"moore:{side}", rng=1).grid for side in (9, 10))
    assert reading(small) != reading(large)


def test_an_attribute_is_not_the_global_of_the_same_name(monkeypatch):
    def hook(self):
        return self.model

    before = fingerprint(hook)
    monkeypatch.setitem(globals(), "model", 1)
    assert fingerprint(hook) == before

"""Gives every run a whole-number seed, which can be reported and typed back in."""

import hashlib
import secrets
from typing import Any

import numpy as np

from fort_mesa._basics import checks

_SEED_RANGE = 10**15  # JSON readers and spreadsheets keep 15 digits exactly
_SMALLEST_DRAWN_ENTROPY = 2**64  # when it is given no seed, NumPy draws 128 bits


def read_seed(rng: object = None, seed: object = None) -> int:
    """Return the seed that a user gave as `rng` or as `seed`, which mean the same.

    None gives a fresh seed. From a NumPy generator or seed sequence, a seed is drawn.
    """
    if rng is not None and seed is not None:
        raise ValueError("seed is another name for rng: give only one of them")
    name = "rng" if seed is None else "seed"
    given = rng if seed is None else seed
    if checks.means_none(given):
        return secrets.randbelow(_SEED_RANGE)
    with checks.prefix_errors(name):
        if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
            return int(np.random.default_rng(given).integers(_SEED_RANGE))
        return checks.whole(given, 0)


def seed_of_model(rng: object, seed: object, scenario: object) -> int:
    """Return a model's seed, from its arguments or its Mesa `Scenario`, which must not differ."""
    scenario_seed = _seed_in_scenario(scenario)
    if scenario_seed is None:
        return read_seed(rng, seed)
    for given in (rng, seed):
        if given is not None and given is not scenario_seed and read_seed(given) != scenario_seed:
            raise ValueError("rng: differs from the scenario's. Give one or the other.")
    return read_seed(scenario_seed)


def _seed_in_scenario(scenario: object) -> object:
    """Return the seed or generator that a Mesa `Scenario` was given, or None if it has none."""
    rng: Any = getattr(scenario, "rng", None)
    if rng is None or not hasattr(scenario, "initial_rng_state"):
        return rng
    # Mesa 4 keeps only the generator that it has made, so the seed is recovered from that.
    sequence = rng.bit_generator.seed_seq
    if sequence.spawn_key or not isinstance(sequence.entropy, int):
        return rng
    return sequence.entropy if sequence.entropy < _SMALLEST_DRAWN_ENTROPY else None


def derive_seed(*parts: object) -> int:
    """Return a seed that depends on the text of `parts` and on nothing else."""
    digest = hashlib.sha256("\n".join(map(str, parts)).encode()).digest()
    return int.from_bytes(digest[:16]) % _SEED_RANGE

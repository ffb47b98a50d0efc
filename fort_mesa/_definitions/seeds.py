"""Seeds. Every run has a whole-number seed that can be reported and typed back in."""

import hashlib
import secrets
from typing import Any

import numpy as np

from fort_mesa._basics import checks

_SEED_RANGE = 10**15  # JSON readers and spreadsheets keep 15 digits exactly


def read_seed(rng: Any = None, seed: Any = None) -> int:
    """The seed given under either name: fresh for None, drawn from a NumPy generator."""
    if rng is not None and seed is not None:
        raise ValueError("seed is another name for rng: give only one of them")
    name, rng = ("rng", rng) if seed is None else ("seed", seed)
    if checks.means_none(rng):
        return secrets.randbelow(_SEED_RANGE)
    with checks.naming(name):
        if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
            return int(np.random.default_rng(rng).integers(_SEED_RANGE))
        return checks.whole(rng, 0)


def seed_of_model(rng: Any, seed: Any, scenario: Any) -> int:
    """A scenario of Mesa's can hold the seed too."""
    own = getattr(scenario, "rng", None)
    if own is not None and hasattr(
        scenario, "initial_rng_state"
    ):  # Mesa 4 keeps only what it has made of the seed
        made_of: Any = own.bit_generator.seed_seq
        if not made_of.spawn_key and isinstance(made_of.entropy, int):
            own = made_of.entropy if made_of.entropy < 2**64 else None  # or it was drawn
    if own is None:
        return read_seed(rng, seed)
    if any(each is not None and each is not own and read_seed(each) != own for each in (rng, seed)):
        raise ValueError("rng: differs from the scenario's. Give one or the other.")
    return read_seed(own)


def derive_seed(*parts: object) -> int:
    """A seed that depends on the text of `parts` and on nothing else."""
    digest = hashlib.sha256("\n".join(map(str, parts)).encode()).digest()
    return int.from_bytes(digest[:16]) % _SEED_RANGE

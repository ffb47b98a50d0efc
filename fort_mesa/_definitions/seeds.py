"""Gives every run a whole-number seed, which can be reported and typed back in."""

import hashlib
import secrets

import numpy as np

from fort_mesa._basics import checks

_SEED_RANGE = 10**15  # JSON readers and spreadsheets keep 15 digits exactly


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


def derive_seed(*parts: object) -> int:
    """Return a seed that depends on the text of `parts` and on nothing else."""
    digest = hashlib.sha256("\n".join(map(str, parts)).encode()).digest()
    return int.from_bytes(digest[:16]) % _SEED_RANGE

"""Predicts what the model does by solving its equations, without simulating.

Functions that take ``**parameters`` take those of :class:`~fort_mesa.FortModel`. The theory
predicts large, well-mixed populations of the paper's player, in either version, of any class with
a ``rule`` function, and of any class whose methods reach only a few states.
Elsewhere these functions warn that they return only a reference, or raise
``ValueError``; :func:`predict` tells the cases apart. See :doc:`/background/theory`.
"""

from fort_mesa.theory._api import (
    distribution,
    equilibrium,
    fixed_points,
    predict,
    switch_coefficients,
    trajectory,
)
from fort_mesa.theory._design import design_mixture
from fort_mesa.theory._finite import finite_population, fixation

__all__ = [
    "design_mixture",
    "distribution",
    "equilibrium",
    "finite_population",
    "fixation",
    "fixed_points",
    "predict",
    "switch_coefficients",
    "trajectory",
]

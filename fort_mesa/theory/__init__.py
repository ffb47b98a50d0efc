"""The model's equations, solved.

Functions that take ``**parameters`` take those of :class:`~fort_mesa.FortModel`. The theory
predicts large, well-mixed populations of the paper's player, in either version, and of any class
with a ``rule`` function. Elsewhere these functions warn that they return only a reference, or raise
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
from fort_mesa.theory._finite import finite_population

__all__ = [
    "design_mixture",
    "distribution",
    "equilibrium",
    "finite_population",
    "fixed_points",
    "predict",
    "switch_coefficients",
    "trajectory",
]

"""Values printed in Fort and Viola, Phys. Rev. E 69, 036110 (2004), for comparison only."""

CITATION = (
    "H. Fort and S. Viola, “Self-organization in a simple model of adaptive agents playing "
    "2×2 games with arbitrary payoff matrices”, Phys. Rev. E 69, 036110 (2004)"
)

# Every value below is an equilibrium cooperation, c_eq.
FIGURE_1 = 0.5  # from any start
# For each matrix, as the figure's caption has it. It swaps M2901 and M2091.
FIGURE_2 = {"M3501": 1.0, "M2901": 0.38, "M3051": 0.5, "M2091": 0.62, "M1035": 0.0}
# For each antisocial fraction d.
TABLE_1 = {
    0.0: 0.5,
    0.1: 0.4538,
    0.2: 0.4123,
    0.3: 0.3727,
    0.4: 0.3333,
    0.5: 0.2929,
    0.6: 0.25,
    0.7: 0.2029,
    0.8: 0.1492,
    0.9: 0.0845,
    1.0: 0.0,
}
# For each payoff X, a value for each of these families of matrices.
STOCHASTIC_FAMILIES = ("M(1,X,1,0)", "M(1,1,X,0)")
STOCHASTIC_TABLE = {
    1: (1.0, 1.0),
    1.5: (1.0, 1.0),
    1.9: (1.0, 1.0),
    2: (1.0, 1.0),
    2.1: (0.617, 0.383),
    4: (0.581, 0.370),
    8: (0.556, 0.403),
    16: (0.530, 0.467),
    1000: (0.548, 0.455),
}

"""Defines what the model is: its payoffs, its update rule, its parameters and its networks."""

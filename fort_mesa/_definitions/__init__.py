"""What the model is: payoffs, the update rule, parameters and networks."""

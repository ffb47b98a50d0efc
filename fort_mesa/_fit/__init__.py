"""Tests the paper's rule, and other rules, against the decisions of people in an experiment.

`fit.fit` is the entry point, and goes through four stages:

1. `columns` finds the user's columns, and `preparation` turns them into `Decisions`.
2. `rates` counts how often people switched moves after each outcome.
3. `ranking` fits the `standard_models` and the `user_models`, and cross-validates them.
4. `conclusions` puts the result into words.

Words from experiments that are used throughout:

- A subject is a person, a session is a group who played together, and a treatment is an
  experimental condition.
- A match (or supergame) is a series of periods with one partner. A period is one game.
- An outcome is the two moves of a period, the own move first: CC, CD, DC or DD.
- A decision counts if it follows a period of the same match in which both moves are known.
- A role is what a column of the user's table means, such as "subject" or "move".
"""

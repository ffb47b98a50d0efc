"""Loads and inspects users' code: whose it is, what it refers to, its source, and its hashes."""

"""Users' code: whose it is, its source, its identity, and loading it."""

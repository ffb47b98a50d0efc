"""Reads text, files and code, knowing nothing of the model."""

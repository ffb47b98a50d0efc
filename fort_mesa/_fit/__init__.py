"""Tests the model, and other rules, against the decisions of people."""

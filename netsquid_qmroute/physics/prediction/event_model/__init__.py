"""Predictions for chains that lose pairs, which follow each pair through time."""

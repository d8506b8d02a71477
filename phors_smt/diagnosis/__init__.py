"""Finds out which rules keep a model from terminating, or make it slow."""

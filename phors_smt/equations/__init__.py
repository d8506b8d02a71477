"""Fixpoint equations, and the reductions from a model to a first-order system."""

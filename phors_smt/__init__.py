"""Certified bounds on the termination probability of higher-order recursion schemes."""

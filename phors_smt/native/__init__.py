"""Runs a Python file in CPython, for `simulate --native`. Nothing else ever runs a file.

It imports nothing of the compiler, so that the two cannot share a mistake.
"""

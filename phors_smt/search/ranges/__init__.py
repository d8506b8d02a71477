"""Answers over ranges of parameters, by splitting their box where it matters."""

"""Constraints in pysmt, SMT-LIB export and the z3 process."""

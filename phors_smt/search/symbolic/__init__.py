"""Option (c): z3 solves the blocks of an upper table, and lower bounds cut its search.

Nothing here may import the numerical upper solver.
"""

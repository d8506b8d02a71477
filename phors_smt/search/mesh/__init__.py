"""Tables of second order, kept by column in NumPy, for schemes whose points never repeat."""

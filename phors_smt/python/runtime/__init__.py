"""The machine that runs instructions on values that may be forgotten, widened or undrawn."""

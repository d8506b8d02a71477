"""The functions and results that `phors_smt` exports, and that the commands call."""

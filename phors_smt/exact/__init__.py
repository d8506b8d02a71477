"""Exact numbers: as the tool counts them, as users write them, and as it prints them."""

"""From source text to instructions for a stack machine."""

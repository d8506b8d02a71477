"""Tables with a row for each point that the target depends on, and their refinement."""

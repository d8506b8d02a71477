"""What every package uses: errors, limits, budgets, graphs, and the choices of a reading."""

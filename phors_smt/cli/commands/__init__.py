"""The subcommands. Each returns its exit code, or None for success."""

"""Jobs, and the processes and clusters that run them, for the commands and for `sweep`."""

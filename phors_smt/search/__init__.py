"""The untrusted search for facts that the checker will accept."""

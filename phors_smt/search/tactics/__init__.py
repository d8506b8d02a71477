"""The ways to narrow an enclosure. Each offers bounds to a ledger, a step at a time."""

"""What can be asked about a model, and how an answer follows from simpler ones."""

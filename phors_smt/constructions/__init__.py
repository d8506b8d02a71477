"""The paper's undecidability reductions, written out as `.phors` text."""

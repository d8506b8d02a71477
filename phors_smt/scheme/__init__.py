"""Terms, simple types and the operational semantics of schemes."""

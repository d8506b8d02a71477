"""The check of facts against equations. It knows no model, reader or pass. See docs/kernel.md."""

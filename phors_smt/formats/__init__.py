"""One reader or writer per file type."""

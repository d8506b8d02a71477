"""The certificate format and its exact checker."""

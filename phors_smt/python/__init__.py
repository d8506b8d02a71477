"""The compiler from Python programs to schemes. It reads a file, and never runs or imports it."""

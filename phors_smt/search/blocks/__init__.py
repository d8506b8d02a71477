"""Least solutions of finite polynomial systems, from below, from above and exactly."""

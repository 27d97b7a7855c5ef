"""Adaptive product integration of the mode equation; docs/method.md describes it."""

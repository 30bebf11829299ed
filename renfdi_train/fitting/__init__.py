"""Fits one candidate filter."""

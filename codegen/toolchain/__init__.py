"""Plumbing: templates, files and compilers. Nothing here decides an alarm."""

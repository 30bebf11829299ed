"""Plumbing: templates, files, compilers and the manifest. Nothing here decides an alarm."""

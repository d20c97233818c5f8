"""Finds and groups files, and runs a frame, a day or an archive."""

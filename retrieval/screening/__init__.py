"""Ranks retrievals by oddness and names the likely cause."""

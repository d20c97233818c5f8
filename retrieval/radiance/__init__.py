"""Counts to radiance, quality checks and masks."""

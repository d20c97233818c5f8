"""Scores a profile against labels, and fits it to them."""

"""Simulated instruments beside the WSI, under the same sky."""

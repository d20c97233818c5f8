"""Frames in, calibration out."""

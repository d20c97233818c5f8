"""The calibration wizard, one module a page."""

"""The calibration wizard's pages, one module each."""

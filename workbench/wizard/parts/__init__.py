"""Widgets and overlays that the wizard's pages share."""

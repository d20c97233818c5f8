"""The Tune view's page for a Total Sky Imager."""

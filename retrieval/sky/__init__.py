"""Ephemeris, star places, camera geometry and sky regions."""

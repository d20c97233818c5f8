"""Data that ships with the program: star catalogue, profiles, pristine sky, sites, icons."""

from pathlib import Path


def resource_path(name: str) -> Path:
    """Return the path of a shipped file, such as `profiles/modern.toml`."""
    return Path(__file__).parent / name

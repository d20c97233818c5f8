"""Widgets that draw what the model holds and send edits back as commands."""

"""The sky view, and the panel that fills it from the model."""

"""The tabs beside the sky, which the Tune and Stars views share."""

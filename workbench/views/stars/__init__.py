"""Cloud by starlight: the sky beside the Star Flux plot and the star table."""

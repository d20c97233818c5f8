"""Cloud by colour: the sky beside its ratio planes."""

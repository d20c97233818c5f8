"""Pictures, movie, summaries, plots and logs."""

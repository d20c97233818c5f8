"""The day and night classifiers, their profile and their sums."""

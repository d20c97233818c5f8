"""Other instruments' view of the same sky."""

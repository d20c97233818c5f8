"""The spectral retrieval: cloud from colour."""

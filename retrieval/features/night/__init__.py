"""The optical density retrieval: cloud from star flux."""

from retrieval.products.stretch import levels_of, picture_of, sample_of, step_for

__all__ = ["levels_of", "picture_of", "sample_of", "step_for"]

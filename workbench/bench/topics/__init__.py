"""One module a topic of `wsi bench`, each with `figures(setup) -> Iterator[Figure]`."""

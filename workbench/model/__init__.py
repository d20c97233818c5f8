"""The window's state: dataset, selection, profile and undo. Signals, no widgets."""

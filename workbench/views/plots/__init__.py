"""Everything that touches pyqtgraph."""

from tests.support.window import empty_window, night_window, window, workspace

__all__ = ["empty_window", "night_window", "window", "workspace"]

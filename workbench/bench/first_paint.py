"""Run as a process: opens the demo, and prints when the window and then its sky are painted."""

import argparse
import os
import time

from PySide6.QtCore import QEvent, QObject

from workbench import app
from workbench.cli import window as command
from workbench.cli.console import Console
from workbench.views.shell.window import MainWindow
from workbench.views.sky.legend import Legend


class _Watcher(QObject):
    shown = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            if isinstance(watched, MainWindow) and not self.shown:
                self.shown = True
                print(time.time(), flush=True)
            elif isinstance(watched, Legend) and watched.features is not None:
                print(time.time(), flush=True)
                os._exit(0)
        return False


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    watcher = _Watcher()
    app.application().installEventFilter(watcher)
    app.start(parser.parse_args(), Console(), headless=False)

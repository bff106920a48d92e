"""Child processes that end with their parent, however it ends.

The parent holds the writing end of a pipe and never writes. The system closes it when the parent dies.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping


class Child:
    """Runs `python -m module LIFELINE arguments`. It inherits no lock, and no Ctrl-C from the terminal."""

    def __init__(
        self, module: str, *arguments: str, environment: Mapping[str, str], stderr: int | None = None
    ):
        watched, self._lifeline = os.pipe()
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(watched), *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stderr,
                pass_fds=[watched],
                env={**os.environ, **environment, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,
            )
        finally:
            os.close(watched)

    def stop(self, grace_s: float = 0) -> None:
        os.close(self._lifeline)
        try:
            self.process.communicate(timeout=grace_s)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()


def when_orphaned(leave: Callable[[], object]) -> None:
    """In a `Child`: call `leave` from another thread once the parent has let go."""

    def watch() -> None:
        os.read(int(sys.argv[1]), 1)
        leave()

    threading.Thread(target=watch, daemon=True).start()

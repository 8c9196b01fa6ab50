"""The results follow the corrections, in a process of their own, once the edits have paused."""

import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path

_PAUSE_S = 1.5


class Refresher:
    """`command` gives the words that analyse a record again, from its name and its path."""

    def __init__(self, command: Callable[[str, Path], list[str]]) -> None:
        self._command, self._changed = command, threading.Condition()
        self._waiting: dict[str, Path] = {}
        self._due, self._running = 0.0, False
        self.errors: dict[str, str] = {}
        threading.Thread(target=self._work, daemon=True).start()

    def ask(self, name: str, record: Path) -> None:
        with self._changed:
            self._waiting[name], self._due = record, time.monotonic() + _PAUSE_S
            self.errors.pop(name, None)
            self._changed.notify_all()

    def is_busy(self) -> bool:
        return self._running or bool(self._waiting)

    def finish(self) -> list[str]:
        """Waits for all, and gives the errors."""
        with self._changed:
            self._changed.wait_for(lambda: not self.is_busy())
        return list(self.errors.values())

    def _work(self) -> None:
        while True:
            with self._changed:
                while not self._waiting or time.monotonic() < self._due:
                    self._changed.wait(_PAUSE_S / 5 if self._waiting else None)
                self._running, (name, record) = True, self._waiting.popitem()
            try:
                error = self._run(self._command(name, record))
            except OSError as cause:
                error = str(cause)
            with self._changed:
                if error:
                    self.errors[name] = (
                        f"The corrections of {name} are saved, but its results could not follow: {error}"
                    )
                self._running = False
                self._changed.notify_all()

    @staticmethod
    def _run(words: list[str]) -> str | None:
        # Ctrl-C must not reach it. It ends when its standard input closes, as that does if this process is killed.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(words, **pipes, start_new_session=True) as run:  # type: ignore[call-overload]
            lines = run.stderr.read().decode(errors="replace").splitlines()
            return (lines or ["its process was killed."])[-1].removeprefix("error: ") if run.wait() else None

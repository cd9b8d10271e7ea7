"""Child processes that are pinned to a core and never outlive the block that started them."""
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

START_SECONDS = 30
STOP_SECONDS = 5
LOG_TAIL = 2000

Command = Sequence[str | Path]


class Failure(Exception):
    """Something that makes a figure impossible or untrustworthy."""


@dataclass(frozen=True)
class Child:
    name: str
    process: subprocess.Popen[bytes]
    log: IO[bytes]

    def said(self) -> str:
        self.log.seek(0)
        return self.log.read().decode(errors="replace")

    def failure(self, what: str) -> Failure:
        return Failure(f"{self.name} {what}\n{self.said()[-LOG_TAIL:]}".rstrip())

    def has_said(self, text: str) -> bool:
        return text in self.said()

    def wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not ready():
            if self.process.poll() is not None:
                raise self.failure(f"exited with status {self.process.returncode}")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready within {START_SECONDS} s")
            time.sleep(0.02)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Ends the child's process group. A second Ctrl-C only shortens the grace period."""
    if process.returncode is not None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # workers that it left behind
        return
    try:
        process.terminate()
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGCONT)  # terminate() reaps one that had already ended
            process.wait(STOP_SECONDS)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def started(command: Command, cpu: int | str, capture: bool = False) -> Iterator[Child]:
    """Standard error goes to the child's log, and so does its output unless that is captured."""
    with tempfile.TemporaryFile("a+b") as log:
        process = subprocess.Popen(
            ["taskset", "--cpu-list", str(cpu), *command], start_new_session=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE if capture else log, stderr=log)
        try:
            yield Child(Path(command[0]).name, process, log)
        finally:
            _stop(process)


def output_of(command: Command, cpu: int | str, seconds: float) -> str:
    """Runs a command that should take about `seconds`."""
    with started(command, cpu, capture=True) as child:
        try:
            output = child.process.communicate(timeout=seconds + 2 * START_SECONDS)[0]
        except subprocess.TimeoutExpired:
            raise child.failure("did not finish") from None
        if child.process.returncode:
            raise child.failure(f"exited with status {child.process.returncode}")
        return output.decode()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def accepts(port: int, host: str = "127.0.0.1") -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((host, port)) == 0

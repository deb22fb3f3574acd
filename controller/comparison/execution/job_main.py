"""One job as a process: its task comes on standard input, and replies go to output."""

import os
import pickle
import signal
import sys
import threading


def main() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # What a solver or an algorithm prints must reach neither the replies nor `--json`.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def reply(message: object) -> None:
        try:
            sys.stdout.flush()
            replies.write(pickle.dumps(message))
            replies.flush()
        except BrokenPipeError:
            _die()

    try:
        task = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the parent died while it sent the task
        return
    threading.Thread(target=_die_with_parent, daemon=True).start()

    from controller.comparison.jobs import attempt

    reply(attempt(task, reply))


def _die_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # nothing more is sent, so this returns when the pipe closes
    _die()


def _die() -> None:
    """Takes along any solver that runs as a program: this process leads their group."""
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()

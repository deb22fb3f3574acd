"""The main program of a job's child process.

It reads a pickled task from standard input, and writes pickled replies to standard output.
"""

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
            _kill_process_group()

    try:
        task = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the parent died while it sent the task
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()

    from controller.comparison.jobs import run_task

    reply(run_task(task, reply))


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # nothing more is sent, so this returns when the pipe closes
    _kill_process_group()


def _kill_process_group() -> None:
    """Kills this process and any solver program that it started: it leads their group."""
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()

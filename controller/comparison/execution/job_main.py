"""The main program of a job's child process."""

from controller.system.child_processes import ParentProcess


def main() -> None:
    parent = ParentProcess()  # first, so that it notices a parent that ends during the imports

    from controller.comparison.jobs import run_task

    while True:
        parent.send(run_task(parent.receive(), parent.send))


if __name__ == "__main__":
    main()

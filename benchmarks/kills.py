"""SIGKILL at seeded random moments: does anything of the run remain?

Run from the repository's root: python -m benchmarks.kills [--kills 30] [--seed 1]
"""

import argparse
import ctypes
import os
import re
import stat
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random

import psutil

from benchmarks.harness import Row, output_of, process_tree, report, workspace
from controller.cli.exits import ExitStatus
from controller.deployment.control_socket import live_testbeds
from emulation.host.cgroups import find_hierarchy
from tests.live import Deploy, deploying, fork_server

_PR_SET_CHILD_SUBREAPER = 36
_GRACE_S = 10.0
_NAMESPACES = "net", "mnt", "pid", "user"
_VICTIMS = "controller", "controller", "unshare", "process 1", "fork server"
_ARGUMENTS = "--slots", 2, "--dilation", 10, "--hold"
_LEFTOVERS = "processes", "namespaces", "cgroups", "sockets", "host changes", "unclean exits"


def sandbox(run: Deploy) -> list[psutil.Process]:
    """Its `unshare` and its process 1, once both exist."""
    for child in process_tree(run.process.pid)[1:]:
        with suppress(psutil.NoSuchProcess, IndexError):
            if child.name() == "unshare" and "emulation.sandbox.main" in child.cmdline():
                return [child, child.children()[0]]
    return []


def find_victim(run: Deploy, victim: str) -> psutil.Process:
    if victim == "controller":
        return psutil.Process(run.process.pid)
    if victim == "fork server":
        return run.until(lambda: fork_server(run))
    return sandbox(run)[victim == "process 1"]


def in_second_slot(_: Deploy) -> bool:
    return any(testbed.status.slot == 2 for testbed in live_testbeds())


def frames_beyond_the_saved(run: Deploy) -> bool:
    saved = sum(u["measured"]["frames"] for slot in run.result()["slots"] for u in slot["users"])
    return run.metric("mecbed_frames_total") > saved


_PHASES: dict[str, Callable[[Deploy], object]] = {
    "start-up": lambda run: True,
    "building": sandbox,
    "first transition": lambda run: "is up" in run.stderr,
    "first measurement": frames_beyond_the_saved,
    "second transition": in_second_slot,
    "second measurement": frames_beyond_the_saved,
}
"""In order, each with the sign that it has begun."""


def phase_lengths_s() -> dict[str, float]:
    """Timed on a run that is not killed, so that the kills spread over each on any machine."""
    starts_s = []
    with workspace() as folder, deploying(folder, *_ARGUMENTS) as run:
        for begun in *_PHASES.values(), lambda run: "Holding" in run.stderr:
            run.until(lambda begun=begun: begun(run))
            starts_s.append(time.monotonic())
    return {phase: starts_s[n + 1] - starts_s[n] for n, phase in enumerate(_PHASES)}


def host_state() -> dict[str, object]:
    state: dict[str, object] = {"interfaces": psutil.net_if_addrs()}
    routes = [Path("/proc/net/route"), Path("/proc/net/ipv6_route")]
    for path in filter(Path.exists, routes):
        rows = map(str.split, path.read_text().splitlines())
        counters = slice(4, 6) if path.name == "route" else slice(6, 8)
        state[str(path)] = [row[: counters.start] + row[counters.stop :] for row in rows]
    folders = "net", "fs", "kernel/pty"
    for path in (path for folder in folders for path in Path("/proc/sys", folder).rglob("*")):
        with suppress(OSError):
            mode = path.stat().st_mode
            if mode & stat.S_IWUSR and mode & stat.S_IROTH:  # a setting, not a counter
                state[str(path)] = path.read_bytes()
    return state


def descendants() -> list[psutil.Process]:
    """All that our runs started and that still lives: as a subreaper, we inherit their orphans."""
    alive = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def reap() -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


class Belongings:
    """One run's namespaces and cgroups, told apart from those of other testbeds."""

    def __init__(self) -> None:
        self._shared = {os.readlink(f"/proc/self/ns/{kind}") for kind in _NAMESPACES}
        self.cgroups: set[str] = set()
        self.namespaces: dict[str, int] = {}
        """Each is held open, or the kernel would give its number to somebody else's."""

    def note(self) -> None:
        for process in descendants():
            proc = Path(f"/proc/{process.pid}")
            with suppress(OSError):
                for kind in _NAMESPACES:
                    descriptor = os.open(proc / "ns" / kind, os.O_RDONLY)
                    name = os.readlink(f"/proc/self/fd/{descriptor}")
                    if name in self._shared or name in self.namespaces:
                        os.close(descriptor)
                    else:
                        self.namespaces[name] = descriptor
            for link in _links(proc / "fd"):  # the sandbox holds its top cgroup open
                self.cgroups.update(re.findall(r"/(mecbed-[0-9a-f]{12})$", link))

    def release_namespaces(self) -> set[str]:
        """Returns those that a process or a mount keeps alive, and with them their interfaces."""
        used = {link for pid in psutil.pids() for link in _links(Path(f"/proc/{pid}/ns"))}
        used.update(Path("/proc/self/mountinfo").read_text().split())
        for descriptor in self.namespaces.values():
            os.close(descriptor)
        return used & self.namespaces.keys()

    def remaining_cgroups(self) -> list[Path]:
        hierarchy = find_hierarchy()
        folders = os.walk(hierarchy.mount) if hierarchy else ()
        return [Path(path) for path, _, _ in folders if Path(path).name in self.cgroups]


def _links(folder: Path) -> list[str]:
    targets = []
    with suppress(OSError):
        for link in folder.iterdir():
            with suppress(OSError):
                targets.append(os.readlink(link))
    return targets


def trial(phase: str, after_s: float, victim: str, seen: Counter[str]) -> dict[str, list]:
    """Kills one run. Returns what was wrong afterwards, by kind."""
    before, belongings, left = host_state(), Belongings(), {}
    with workspace() as folder, deploying(folder, *_ARGUMENTS) as run:
        for name, begun in _PHASES.items():
            run.until(lambda begun=begun: begun(run))
            if name == phase:
                break
        time.sleep(after_s)
        belongings.note()
        find_victim(run, victim).kill()
        deadline_s = time.monotonic() + _GRACE_S
        while descendants() and time.monotonic() < deadline_s:
            belongings.note()
            time.sleep(0.01)
        left["processes"] = descendants()
        status = run.process.poll()
        explained = status == ExitStatus.MACHINE and "Traceback" not in run.stderr
        if victim != "controller" and not explained:
            left["unclean exits"] = [status, run.stderr]
        if status is not None:
            reap()
        left["namespaces"] = sorted(belongings.release_namespaces())
        output_of("destroy")
        left["cgroups"] = belongings.remaining_cgroups()
        left["sockets"] = [path for path in folder.rglob("*") if path.is_socket()]
    for process in left["processes"]:  # or the next trial would be blamed for them
        with suppress(psutil.NoSuchProcess):
            process.kill()
    after = host_state()
    left["host changes"] = [key for key in before | after if before.get(key) != after.get(key)]
    seen.update(namespaces=len(belongings.namespaces), cgroups=len(belongings.cgroups))
    return {kind: found for kind, found in left.items() if found}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=30, help="how many runs to kill")
    parser.add_argument("--seed", type=int, default=1, help="for the moments and the victims")
    arguments = parser.parse_args()
    if arguments.kills < 1:
        parser.error("--kills must be at least 1")
    if ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        raise SystemExit("This process cannot adopt orphans, so it would overlook them.")
    random, lengths_s = Random(arguments.seed), phase_lengths_s()
    victims, seen, failures = Counter(), Counter(), Counter()
    for number in range(arguments.kills):
        phase = list(_PHASES)[number % len(_PHASES)]
        victim = "controller" if phase == "start-up" else random.choice(_VICTIMS)
        after_s = random.random() * lengths_s[phase]
        left = trial(phase, after_s, victim, seen)
        moment = f"{victim}, {after_s:.2f} s into {phase}"
        print(f"kill {number + 1}: {moment}: {left or 'clean'}", file=sys.stderr)
        victims[victim] += 1
        failures.update(left.keys())
    return report(
        [
            *(Row(f"kills of {victim}", str(count)) for victim, count in sorted(victims.items())),
            *(Row(f"{kind} tracked", str(count)) for kind, count in seen.items()),
            *(Row(f"kills with {k}", str(failures[k]), "0", not failures[k]) for k in _LEFTOVERS),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())

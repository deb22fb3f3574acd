"""Compiles the simulator's inner loops with Numba, once, and keeps the machine code in a cache.

The loops are plain Python, which gives the same results where Numba is missing. Numba is imported
at the first call, so a command that simulates nothing does not wait for it.
"""

import functools
import hashlib
import inspect
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_Function = Callable[..., Any]

_LOGGER = logging.getLogger("mecbed")
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
"""Without its runtime, Numba counts no references to arrays. So compiled code cannot make one."""

_inlined: list[_Function] = []
_examples: dict[_Function, tuple[object, ...]] = {}
_loaded: dict[_Function, _Function] = {}
_lock = threading.Lock()


def inlined(function: Callable[P, T]) -> Callable[P, T]:
    """Marks a function that compiled code calls. Python can still call it as it is."""
    _inlined.append(function)
    return function


def compiled(*examples: object) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Marks a function that runs as machine code. Its arguments have the types of `examples`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        _examples[function] = examples

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            if function not in _loaded:
                load()
            value: T = _loaded[function](*arguments, **keywords)
            return value

        return call

    return decorate


def load() -> None:
    """Gets all marked functions from the cache, or compiles them and says so."""
    # In a thread, which gets no signals: LLVM calls back into Python, and would swallow Ctrl-C.
    with _lock, ThreadPoolExecutor(1) as thread:
        thread.submit(_load).result()


def _load() -> None:
    if not (missing := [function for function in _examples if function not in _loaded]):
        return
    try:
        import numba
    except ImportError as error:
        _say(f"Without Numba the simulator is over 1,000 times slower: {error}.")
        _loaded.update(zip(missing, missing, strict=True))
        return
    from numba.core import event
    from numba.extending import register_jitable

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            _say("Compiling the simulator. This takes some seconds, once.")

        def on_end(self, _: object) -> None: ...

    sources = sorted({inspect.getfile(each) for each in (*_inlined, *_examples)})
    digest = hashlib.sha256(b"".join(Path(each).read_bytes() for each in sources))
    for function in _inlined:
        register_jitable(forceinline=True, **_OPTIONS)(function)
    with event.install_listener("numba:compile", Announcer()):
        for function in missing:
            # The cache watches only a function's own file. Its name makes it see the others.
            function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"
            _loaded[function] = _machine_code(numba, function)


def _machine_code(numba: Any, function: _Function) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    types = tuple(map(numba.typeof, _examples[function]))
    build = functools.partial(numba.njit, types, nogil=True, **_OPTIONS)
    try:
        return build(cache=True)(function)
    except numba.NumbaError:
        raise
    except Exception:  # no folder is writable, the disk is full, or a file is damaged
        _say(
            "The simulator's cache cannot be used, so each run compiles it again. "
            "Set NUMBA_CACHE_DIR to a new folder that you can write to."
        )
        return build()(function)


@functools.cache
def _say(text: str) -> None:
    _LOGGER.warning("%s", text)

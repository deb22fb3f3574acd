"""Keeps Python's cyclic garbage collector from slowing work that builds millions of objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS_PER_COLLECTION = 2_000_000


@contextmanager
def fewer_gc_passes() -> Iterator[None]:
    """Makes the garbage collector run less often, within a `with` block or a decorated function.

    By default it walks the live objects of a large scenario over and over, and frees none. It is
    not turned off, since a user's algorithm may make garbage without end.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)

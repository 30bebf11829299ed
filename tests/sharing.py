"""Work that is done once, however many tests and processes ask for it."""

import hashlib
import pickle
from functools import wraps

from filelock import FileLock

# conftest.py places these. The first lasts for one run of the tests, and the second stays.
folders = {"results": None, "builds": None}


def shared(function):
    """Like `functools.cache`, but across the workers of a run, and for arrays and banks too.
    Each caller gets a copy of its own. The function must not depend on anything that a test has
    patched."""

    @wraps(function)
    def once(*args, **kwargs):
        key = function.__module__, function.__qualname__, args, kwargs
        return stored("results", key, lambda: function(*args, **kwargs))

    return once


def stored(kind, key, make):
    """What `make` gave for this key before, or else what it gives now. A failure is not stored."""
    if folders[kind] is None:
        return make()
    path = folders[kind] / hashlib.sha256(pickle.dumps(key)).hexdigest()
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            path.with_suffix(".new").write_bytes(pickle.dumps(make()))
            path.with_suffix(".new").replace(path)
    return pickle.loads(path.read_bytes())

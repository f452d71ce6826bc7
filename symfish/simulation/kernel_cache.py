"""Compiled kernels, kept in memory and on disk.

A kernel's file is named by its content and appears by a rename, and numba renames its own files into place too. So
processes that compile the same kernel at once only repeat each other's work.
"""

import hashlib
import os
import secrets
import sys
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

_COMPILING = threading.Lock()


def cache_folder() -> Path:
    if chosen := os.environ.get("SYMFISH_CACHE"):
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "symfish"
    return (
        Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        / "symfish"
    )


def kernel(source: str) -> Callable[..., None]:
    with _COMPILING:
        return _kernel(source)


@lru_cache(maxsize=32)
def _kernel(source: str) -> Callable[..., None]:
    name = "symfish_kernel_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    try:
        path = cache_folder() / f"{name}.py"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            draft = path.with_suffix(f".{secrets.token_hex(6)}.part")
            draft.write_text(source, encoding="utf-8")
            os.replace(draft, path)
        return _loaded(name, source, path)
    except Exception:
        # A folder that cannot be written, or a damaged entry, costs only the time to compile again.
        with suppress(OSError, RuntimeError):
            for entry in cache_folder().glob(f"__pycache__/{name}.*"):
                entry.unlink()
        return _loaded(name, source, None)


@lru_cache(maxsize=32)
def interpreted(source: str) -> Callable[..., None]:
    return _loaded("symfish_plain_" + hashlib.sha256(source.encode()).hexdigest()[:24], source, None)


def _loaded(name: str, source: str, path: Path | None) -> Callable[..., None]:
    """What runs is `source` itself. The file only gives numba a place for its cache."""
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update(CACHE=path is not None, __file__=str(path or name))
    exec(compile(source, str(path or f"<{name}>"), "exec"), vars(module))
    return module.integrate

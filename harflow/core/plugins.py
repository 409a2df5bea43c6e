"""A user's own Python files, which register steps and formats.

Each list of plugins is imported into a package of its own. So two models can use different plugins
of one name, and neither takes the place of a module of the calling program.
"""

import builtins
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any, Self

from harflow.core.errors import InputError

_PACKAGE_PREFIX = "harflow_plugins_"
_active_package: ContextVar[str] = ContextVar("active_package", default="")
_import_lock = RLock()


@dataclass(frozen=True)
class Plugin:
    path: Path
    source: bytes

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def digest(self) -> str:
        return sha256(self.source).hexdigest()


@dataclass(frozen=True)
class Plugins:
    """Plugins as they were when they were read, in the order in which they are imported."""

    files: tuple[Plugin, ...] = ()

    @classmethod
    def read(cls, paths: Iterable[Path]) -> Self:
        """Read the files. Their code does not run until `activate`."""
        files: dict[str, Plugin] = {}
        for path in paths:
            if not (path.is_file() and path.stem.isidentifier() and path.suffix == ".py"):
                raise InputError(f"plugins: {path} is not a Python module. Correct the path.")
            first = files.setdefault(path.stem, Plugin(path.absolute(), path.read_bytes()))
            if not first.path.samefile(path):
                raise InputError(f"plugins: {path} has the same name as {first.path}. Rename it.")
        return cls(tuple(files.values()))

    @contextmanager
    def activate(self) -> Iterator[None]:
        """Offer these plugins' steps, and no other plugin's, to the code in this block."""
        self.modules()
        token = _active_package.set(self._package())
        try:
            yield
        finally:
            _active_package.reset(token)

    def modules(self) -> dict[str, ModuleType]:
        """Import the plugins, once in a process, and return their modules by name."""
        package = self._package()
        modules: dict[str, ModuleType] = {}
        with _import_lock:
            for plugin in self.files:
                sys.modules.setdefault(package, ModuleType(package))
                name = f"{package}.{plugin.name}"
                module = sys.modules.get(name)
                if module is None:
                    with self._own_numba_cache():
                        module = _import(plugin, name, modules)
                modules[plugin.name] = module
        return modules

    def _own_numba_cache(self) -> AbstractContextManager[object]:
        """numba's cached code imports its module by name, so packages must not share a cache."""
        if not any(b"numba" in plugin.source for plugin in self.files):
            return nullcontext()
        from harflow.core.jit import user_cache  # numba takes a second to import.

        return user_cache(self._package())

    def _package(self) -> str:
        identity = repr([(plugin.path, plugin.digest) for plugin in self.files])
        return _PACKAGE_PREFIX + sha256(identity.encode()).hexdigest()[:16]


def active_package() -> str:
    return _active_package.get()


def plugin_package(module_name: str) -> str:
    """The package of a plugin's module, or nothing for any other module."""
    return module_name.partition(".")[0] if module_name.startswith(_PACKAGE_PREFIX) else ""


def plain_name(module_name: str) -> str:
    """A module's name as its user knows it: a plugin's is that of its file."""
    return module_name.partition(".")[2] if plugin_package(module_name) else module_name


def _import(plugin: Plugin, module_name: str, siblings: dict[str, ModuleType]) -> ModuleType:
    def import_with_siblings(name: str, *arguments: Any, **keywords: Any) -> ModuleType:
        return siblings.get(name) or builtins.__import__(name, *arguments, **keywords)

    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = str(plugin.path)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_with_siblings}
    try:
        exec(compile(plugin.source, plugin.path, "exec"), vars(module))
    except Exception as error:
        del sys.modules[module_name]
        raise InputError(
            f"plugins: {plugin.path} fails on import: {error!r}. Fix the plugin."
        ) from error
    return module

"""Hears of a script's imports: to compile the study's own modules, and to change a library once it is loaded.

No library is imported for the sake of changing it. The hook stays, so it is for a process that runs one script.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from gridgap.models.scripts.sources import Sources


class ImportHook:
    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.changes: dict[str, list[Callable[[ModuleType], None]]] = defaultdict(list)
        sys.meta_path.insert(0, self)

    def after_import(self, module: str, change: Callable[[ModuleType], None]) -> None:
        self.changes[module].append(change)
        if module in sys.modules:
            change(sys.modules[module])

    def replace(self, module: str, attribute: str, make: Callable[[Any], Any]) -> None:
        """By `make(what it was)`. The attribute may be that of a class, as in "Optimizer.solve"."""

        def change(owner: Any) -> None:
            *classes, name = attribute.split(".")
            for part in classes:
                owner = getattr(owner, part, None)
            if hasattr(owner, name):  # a user's own module may have the library's name
                setattr(owner, name, make(getattr(owner, name)))

        self.after_import(module, change)

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        finders = [finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec")]
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in finders)), None)
        is_source = spec and type(spec.loader) is SourceFileLoader
        if spec and is_source and (name in self.changes or self.sources.is_of_the_study(name, spec.origin)):
            spec.loader = _Loader(self, name, str(spec.origin))
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, hook: ImportHook, name: str, path: str) -> None:
        super().__init__(name, path)
        self._hook = hook

    def get_code(self, fullname: str) -> CodeType | None:
        if self._hook.sources.is_of_the_study(self.name, self.path):
            return self._hook.sources.compile_file(self.path)
        return super().get_code(fullname)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for change in self._hook.changes.get(self.name, ()):
            change(module)

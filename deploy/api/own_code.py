"""Giving a user's algorithm a `module:name`, which is all that a node's command line can hold."""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from fronthaul.algorithms.custom import Algorithm, is_custom, method_name
from fronthaul.errors import InputError
from fronthaul.shadowing import PACKAGES


class OwnCode:
    """One that a module holds goes by its name there. Any other is pickled into a new module."""

    def __init__(self, scratch: Path) -> None:
        self.module_paths: list[str] = []  # where the fleet's processes are to look for it
        self.is_in_memory = False
        self._folder = scratch / "code"

    def names(self, methods: object) -> list[str]:
        several = methods if isinstance(methods, list | tuple) else [methods]
        return [self.name(method) for method in several]

    def name(self, method: object) -> str:
        if isinstance(method, str):
            module_name, _, attribute = method.partition(":")
            if module_name != "__main__":
                if attribute:
                    self._search(sys.modules.get(module_name))
                return method
            method = getattr(sys.modules["__main__"], attribute, method)
        if not is_custom(method):
            raise InputError(
                f"an algorithm is a name, a skyhaul.Algorithm or a function, not {method!r:.60}"
            )
        for module in _homes(method):
            for attribute, value in vars(module).items():
                if value is method and _root(module):
                    self._search(module)
                    return f"{module.__name__}:{attribute}"
        return self._pickled(method)

    def _search(self, module: ModuleType | None) -> None:
        """The caller's own path, since the module may import from anywhere on it."""
        folders = [(module and _root(module)) or None, *sys.path]
        for folder in (str(Path(one).absolute()) for one in folders if one is not None):
            if folder not in self.module_paths and not _is_on_every_path(folder):
                self.module_paths.append(folder)

    def _pickled(self, method: object) -> str:
        """A script or a notebook cannot be imported: that would launch the fleet again."""
        import cloudpickle  # type: ignore[import-untyped]

        homes = list(_homes(method))
        by_value = [module for module in homes if not _root(module)]
        try:
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            data: bytes = cloudpickle.dumps(method)
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise InputError(
                f"{method_name(method)} cannot be sent to the fleet's processes: {error}; "  # type: ignore[arg-type]
                "put it in a module, and give module:name"
            ) from None
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)
        for home in (None, *homes):
            self._search(home)
        # The imports tell `find_user_code` what a container needs.
        imports = "".join(f"import {name}\n" for name in _modules_named_in(data))
        name = f"own_{hashlib.sha256(data).hexdigest()[:8]}"
        self._folder.mkdir(exist_ok=True)
        source = f"import pickle\n{imports}\nalgorithm = pickle.loads({data!r})\n"
        (self._folder / f"{name}.py").write_text(source)
        self.module_paths.insert(0, str(self._folder))
        sys.modules[name] = ModuleType(name)  # for the launcher's own checks
        vars(sys.modules[name])["algorithm"] = method
        self.is_in_memory = True
        return f"{name}:algorithm"


def _homes(method: object) -> Iterator[ModuleType]:
    """The modules in which its functions were written."""
    steps = (
        [method.choose, method.admit, method.decide] if isinstance(method, Algorithm) else [method]
    )
    for name in dict.fromkeys(getattr(step, "__module__", None) for step in steps):
        if name in sys.modules and name != "__main__":
            yield sys.modules[name]


def _root(module: ModuleType) -> str | None:
    """The folder from which a new process can import the module by its name."""
    file = Path(getattr(module, "__file__", None) or "")
    parts = (file.parent if file.stem == "__init__" else file.with_name(file.stem or "_")).parts
    names = tuple(module.__name__.split("."))
    if (
        file.suffix != ".py"
        or parts[-len(names) :] != names
        or not all(map(str.isidentifier, names))
    ):
        return None
    return str(Path(*parts[: -len(names)]))


def _is_on_every_path(folder: str) -> bool:
    path = Path(folder)
    is_pythons = path.is_relative_to(Path(sys.base_prefix, "lib")) or path.name == "site-packages"
    return is_pythons or not path.exists()


def _modules_named_in(data: bytes) -> list[str]:
    """Those that unpickling imports: by a global's name, or as a module that a function uses."""
    import pickletools

    words = {word for _, word, _ in pickletools.genops(data) if isinstance(word, str)}
    return sorted(
        word
        for word in words & sys.modules.keys() - {"__main__"}
        if word.partition(".")[0] not in PACKAGES and _root(sys.modules[word])
    )

"""The source of a module that holds a user's algorithm which no module holds yet."""

import io
import marshal
import pickle
import pickletools
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from fronthaul.algorithms.custom import CustomMethod, method_name
from fronthaul.errors import InputError
from fronthaul.shadowing import PACKAGES

_SOURCE = """\
import pickle
import sys
{imports}
if sys.version_info[:2] != {version}:
    raise RuntimeError(
        "an algorithm made in a script or a notebook needs Python {dotted} in every process; "
        "put it in a module, and give module:name"
    )
{attribute} = pickle.loads({data!r})
"""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        """cloudpickle would leave out the file's name, and so a traceback its lines."""
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def copy_unpickler(folder: Path) -> None:
    """Beside the module, it goes into an image as source, and no library need be installed."""
    source, ignore = Path(cloudpickle.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(source, folder / source.name, ignore=ignore, dirs_exist_ok=True)


def module_source(
    attribute: str,
    method: CustomMethod,
    by_value: Sequence[ModuleType],
    has_source: Callable[[ModuleType], bool],
) -> str:
    """What it uses from the modules `by_value`, and from `__main__`, is copied in."""
    stream = io.BytesIO()
    try:
        for module in by_value:
            cloudpickle.register_pickle_by_value(module)
        _Pickler(stream).dump(method)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise InputError(
            f"{method_name(method)} cannot be sent to the fleet's processes: {error}; "
            "put it in a module, and give module:name"
        ) from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    data, version = stream.getvalue(), tuple(sys.version_info[:2])
    # Unpickling imports these anyway. The statements tell `find_user_code` what an image needs.
    words = {word for _, word, _ in pickletools.genops(data) if isinstance(word, str)}
    imports = "".join(
        f"import {word}\n"
        for word in sorted(words & sys.modules.keys() - {"__main__"})
        if word.partition(".")[0] not in PACKAGES and has_source(sys.modules[word])
    )
    dotted = ".".join(map(str, version))
    return _SOURCE.format(
        imports=imports, version=version, dotted=dotted, attribute=attribute, data=data
    )

"""Pickles tasks for other processes, so that users' code runs there exactly as it is here.

Pickle normally sends a class or a function "by name", and the worker imports it. A user's code is
sent "by value" instead: cloudpickle includes the code itself, and the globals that it uses.
"""

import contextlib
import io
import pickle
import sys
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from fort_mesa._definitions import player_class
from fort_mesa._sweep.tasks import Task, TaskResults, run_task
from fort_mesa._user_code.owners import Owner, is_user_code, owner_of, package_of


class _ClassAttribute(NamedTuple):
    """This is the value that a player class's attribute has in the calling process."""

    cls: type
    name: str
    value: object


def local_modules() -> list[ModuleType]:
    """Return the imported modules of the user's own project, which must be pickled by value.

    A worker may lack them, and would not see what a script has set in them. `__main__` is left
    out, since cloudpickle sends it by value anyway.
    """
    return [
        module
        for name, module in list(sys.modules.items())
        if name != "__main__"
        and getattr(module, "__name__", None) == name  # and not an alias
        and str(vars(module).get("__file__")).endswith(".py")
        and owner_of(name) is Owner.LOCAL
    ]


def pickle_task(task: Task, by_value: list[ModuleType]) -> bytes:
    """Return a task as bytes for `run_pickled_task`, with the modules `by_value` sent by value.

    The installed packages that hold its player and model classes go by value too, if they can.
    """
    player_classes = {cls for batch in task for cls in batch.recipe.parameters.classes}
    model_classes = {batch.recipe.model_class for batch in task}
    # A library rule goes by name, so what a script set on it has to go separately.
    attributes = [
        _ClassAttribute(cls, name, getattr(cls, name))
        for cls in player_classes
        for name in (*player_class.own_parameters(cls), "initial_c")
    ]
    package_names = {
        package_of(ancestor)
        for cls in player_classes | model_classes
        for ancestor in cls.__mro__
        if is_user_code(ancestor)
    }
    packages = [sys.modules[name] for name in package_names - {"__main__"} if name in sys.modules]
    with contextlib.suppress(TypeError):  # an installed package can go by name instead
        return _dumps((task, attributes), by_value + packages)
    return _dumps((task, attributes), by_value)


def _dumps(payload: object, by_value: list[ModuleType]) -> bytes:
    """Pickle `payload` with these modules by value, and leave cloudpickle's registry as it was."""
    with contextlib.ExitStack() as cleanup:
        already_registered = cloudpickle.list_registry_pickle_by_value()
        for module in {module for module in by_value if module.__name__ not in already_registered}:
            cloudpickle.register_pickle_by_value(module)
            cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(payload))
        except (TypeError, pickle.PicklingError) as error:
            raise TypeError(
                f"a class or a reporter uses something that cannot be sent to the workers: {error}"
            ) from error


def run_pickled_task(pickled: bytes) -> TaskResults:
    """Run, on a worker, what `pickle_task` returned, with the classes' attributes as sent."""
    task, attributes = _FreshClassUnpickler(io.BytesIO(pickled)).load()
    for cls, name, value in attributes:
        if getattr(cls, name, None) != value:
            setattr(cls, name, value)
    return run_task(task)


class _FreshClassUnpickler(pickle.Unpickler):
    """Unpickles each class that was sent by value as a new class.

    Cloudpickle knows a class that it has seen before by a tracking id, and would patch that one:
    a worker's copy from an earlier task, or even the user's live class.
    """

    def find_class(self, module: str, name: str) -> Any:
        """Look up a global as usual, but make cloudpickle's class factories ignore tracking ids."""
        original = super().find_class(module, name)
        if name not in ("_make_skeleton_class", "_make_skeleton_enum"):
            return original

        def make_untracked_class(*arguments: object) -> Any:
            *definition, _tracking_id, extra = arguments
            return original(*definition, None, extra)

        return make_untracked_class

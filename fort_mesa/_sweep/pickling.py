"""Sends tasks to other processes, with users' code exactly as it is in this one."""

import contextlib
import io
import pickle
import sys
from typing import Any

import cloudpickle

from fort_mesa._definitions import player_class
from fort_mesa._sweep.tasks import Outcomes, Task, run_task
from fort_mesa._user_code.owners import Owner, is_users, owner_of, package_of


def local_modules() -> list[Any]:
    """These go by value: a worker may lack them, and would not see what a script set in them."""
    return [
        module
        for name, module in list(sys.modules.items())
        if getattr(module, "__name__", None) == name != "__main__"
        and str(vars(module).get("__file__")).endswith(".py")
        and owner_of(name) is Owner.LOCAL
    ]


def pack(task: Task, by_value: list[Any]) -> bytes:
    classes = {each for piece in task for each in piece.recipe.parameters.classes}
    # A library rule goes by name, so what a script set on it has to go separately.
    settings = [
        (each, name, getattr(each, name))
        for each in classes
        for name in (*player_class.own_parameters(each), "initial_c")
    ]
    models = {piece.recipe.model_class for piece in task}
    homes = {package_of(each) for cls in classes | models for each in cls.__mro__ if is_users(each)}
    installed = [sys.modules[name] for name in homes - {"__main__"} if name in sys.modules]
    with contextlib.suppress(TypeError):  # an installed package can go by name instead
        return _dumps((task, settings), by_value + installed)
    return _dumps((task, settings), by_value)


def _dumps(parcel: object, by_value: list[Any]) -> bytes:
    with contextlib.ExitStack() as stack:
        registered = cloudpickle.list_registry_pickle_by_value()
        for module in {each for each in by_value if each.__name__ not in registered}:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(parcel))
        except (TypeError, pickle.PicklingError) as error:
            raise TypeError(
                f"a class or a reporter uses something that cannot be sent to the workers: {error}"
            ) from error


def run_packed(packed: bytes) -> Outcomes:
    task, settings = _Unpacker(io.BytesIO(packed)).load()
    for owner, name, value in settings:
        if getattr(owner, name, None) != value:
            setattr(owner, name, value)
    return run_task(task)


class _Unpacker(pickle.Unpickler):
    """Makes classes afresh. Cloudpickle would patch one it has seen, even the user's live one."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name != "_make_skeleton_class":
            return found
        return lambda kind, title, bases, members, _, extra: found(
            kind, title, bases, members, None, extra
        )

"""Finds whether a class's code reads an attribute from the class itself, or from its objects."""

import dis
from collections.abc import Iterator
from functools import cached_property, lru_cache
from types import CodeType, FunctionType

from fort_mesa._user_code.references import code_and_nested, reachable_functions, references

_WITHOUT_MEANING = ("EXTENDED_ARG", "PRECALL", "PUSH_NULL")
_WORDS_FOR_THE_CLASS = ("cls", "__class__", "type()", "super()")


def reads_of(cls: type, name: str) -> Iterator[tuple[FunctionType, bool]]:
    """Yield each function that may read an attribute, and whether it does so through the class.

    That is as in `Coin.p`, `type(self).p` or `cls.p`. An argument or a text of that name counts
    as a read from an object, since a `rule` and `getattr` get it so.
    """
    members = (member for base in cls.__mro__ for member in vars(base).values())
    cached = [member.func for member in members if isinstance(member, cached_property)]
    subjects: list[FunctionType | type] = [cls]
    subjects += [each for each in cached if isinstance(each, FunctionType)]
    for subject in subjects:
        for function in reachable_functions(subject):
            for owner in _owners(function.__code__, name):
                named = references(function).get(owner)
                is_a_base = any(named is base for base in cls.__mro__)
                yield function, is_a_base or owner in _WORDS_FOR_THE_CLASS


@lru_cache(maxsize=2048)  # disassembling is slow, and a sweep asks again for every case
def _owners(code: CodeType, name: str) -> tuple[str, ...]:
    """Return the word before the dot at each read of an attribute, or "" where there is none."""
    owners = []
    for block in code_and_nested(code):
        arguments = block.co_varnames[: block.co_argcount + block.co_kwonlyargcount]
        if name in arguments or name in block.co_consts:
            owners.append("")
        all_instructions = dis.get_instructions(block)
        instructions = [each for each in all_instructions if each.opname not in _WITHOUT_MEANING]
        for k, instruction in enumerate(instructions):
            if instruction.opname == "LOAD_SUPER_ATTR" and instruction.argval == name:
                owners.append("super()")
            elif instruction.opname == "LOAD_ATTR" and instruction.argval == name:
                owners.append(_last_word(instructions[:k]))
    return tuple(owners)


def _last_word(instructions: list[dis.Instruction]) -> str:
    """Return the name that was loaded last, or after a simple call the function's, as "type()"."""
    last = instructions[-1]
    if last.opname == "CALL" and last.argval <= 1:
        called = instructions[-2 - last.argval]
        return f"{called.argval}()"
    # One instruction can load two variables.
    return str(last.argval[-1] if isinstance(last.argval, tuple) and last.argval else last.argval)

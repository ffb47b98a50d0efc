"""Texts that tell users what to write instead of an idiom that is not compiled."""

import ast

_USE_RANDOM = "Use self.random, which has random, choice, gauss, sample and more."
_MOVE_THE_IMPORT = "Move the import to the top of the file."
FOR_BIRTHS_AND_DEATHS = (
    "Births and deaths stay in Python: do them in the model's step, or drop compiled=True."
)

FOR_PLAYER_MEMBER = {
    "pos": "Use self.cell.coordinate.",
    **dict.fromkeys(("move_to", "move_relative"), "Assign an empty cell to self.cell."),
    **dict.fromkeys(("remove", "create_agents"), FOR_BIRTHS_AND_DEATHS),
    "rng": _USE_RANDOM,
}
FOR_MODEL_ATTRIBUTE = {
    "agents_by_type": "Loop over self.model.agents, and ask isinstance.",
    "space": "Use self.cell and self.model.grid.",
    "rng": _USE_RANDOM,
    "time": "Use self.model.steps.",
    "datacollector": "Keep the number in an attribute, and read that with a reporter.",
}
_FOR_FUNCTION_OF_PACKAGE = {
    "numpy": "Of NumPy, exp, log, sqrt, tanh, clip, mean, sum and argmax are. Use math or a loop.",
    "random": "The run's seed does not control it. Use self.random.",
    "io": "Keep the number in an attribute, and write it out in the model's step.",
    "statistics": "Use np.mean, sorted or a loop.",
    "builtins": "Write it out with a loop, or pass engine='python'.",
}
_FOR_FUNCTION = {
    "builtins": {
        **dict.fromkeys(
            ("getattr", "setattr", "vars"),
            "Name the attribute, as in other.score, and choose between several with if.",
        ),
        "hasattr": "Give the attribute a first value in the class, or ask isinstance(other, ...).",
        "type": "Ask for a player's class with isinstance(other, ...).",
        **dict.fromkeys(
            ("print", "breakpoint"),
            "Keep the number in an attribute for a reporter. To debug, pass engine='python'.",
        ),
        **dict.fromkeys(("map", "filter"), "Use a comprehension, as in [f(x) for x in a if x]."),
        **dict.fromkeys(
            ("enumerate", "reversed", "zip"), "Put it straight into a loop or a comprehension."
        ),
        **dict.fromkeys(("set", "frozenset"), "Use a list, and test with `in` before appending."),
        **dict.fromkeys(("str", "repr", "format"), "Text can be compared, but not built."),
        **dict.fromkeys(("iter", "next"), "Use a for loop, and leave it with break."),
        "dict": "Keep a table as a list, or write a fixed one out, as in {'C': 1, 'D': 0}.",
        "tuple": "Use list(...), or write the tuple out, as in (a, b).",
        "divmod": "Use // and %.",
        "id": "Compare players with `is`.",
    },
    "numpy": {
        **dict.fromkeys(
            ("array", "asarray", "zeros", "ones", "full", "empty"),
            "There are no arrays. Use a list, as in [0.0] * n.",
        ),
        **dict.fromkeys(("max", "amax", "maximum"), "Use the built-in max."),
        **dict.fromkeys(("min", "amin", "minimum"), "Use the built-in min."),
        **dict.fromkeys(("absolute", "fabs"), "Use the built-in abs."),
        **dict.fromkeys(("sort", "argsort"), "Use sorted, with a key if need be."),
        "argmin": "Use np.argmax([-x for x in numbers]).",
        "where": "Write `a if condition else b`.",
    },
}
FOR_LIST_METHOD = {
    "sort": "Make a new list, as in a = sorted(a).",
    "reverse": "Make a new list, as in a = a[::-1].",
}
FOR_SYNTAX = {
    ast.GeneratorExp: "Put a generator straight into sum, min, max, any or all, or make it a list.",
    ast.Lambda: "A lambda can be a key. Otherwise, use def.",
    ast.Slice: "A slice can be read, but not set. Set the items in a loop.",
    ast.JoinedStr: "Text can be compared and looked up, but not built. For a key, use a tuple.",
    ast.Global: "A global cannot change in compiled code. Use an attribute of the model instead.",
    ast.Nonlocal: "An outer variable cannot change in compiled code. Return the value instead.",
    ast.Try: "try is not compiled. Test the condition with if.",
    ast.Import: _MOVE_THE_IMPORT,
    ast.ImportFrom: _MOVE_THE_IMPORT,
    ast.Match: "match is not compiled. Use if and elif.",
}


def for_function(module: str, name: str) -> str:
    """Return what to write instead of a call of a function that is not compiled."""
    if module.startswith("numpy.random"):
        return _FOR_FUNCTION_OF_PACKAGE["random"]
    package = module.lstrip("_").partition(".")[0]
    general = _FOR_FUNCTION_OF_PACKAGE.get(package, "Write it out with arithmetic.")
    return _FOR_FUNCTION.get(package, {}).get(name, general)

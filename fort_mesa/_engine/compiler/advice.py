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
FOR_FUNCTION_OF_PACKAGE = {
    "numpy": "Use math, the built-in min, max, sum and abs, or self.random.",
    "random": "The run's seed does not control it. Use self.random.",
    "builtins": "Use min, max, isinstance or a loop. To print or debug, pass engine='python'.",
}
FOR_SYNTAX = {
    ast.GeneratorExp: "Put a generator straight into sum, min, max, any or all, or make it a list.",
    ast.Lambda: "A lambda can be a key. Otherwise, use def.",
    ast.Slice: "Only [:] is compiled. For the latest few, use a deque with a maxlen.",
    ast.JoinedStr: "Text can be compared and looked up, but not built. For a key, use a tuple.",
    ast.Global: "A global cannot change in compiled code. Use an attribute of the model instead.",
    ast.Nonlocal: "An outer variable cannot change in compiled code. Return the value instead.",
    ast.Try: "try is not compiled. Test the condition with if.",
    ast.Import: _MOVE_THE_IMPORT,
    ast.ImportFrom: _MOVE_THE_IMPORT,
    ast.Match: "match is not compiled. Use if and elif.",
}

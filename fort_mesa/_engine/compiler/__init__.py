"""Compiles users' player classes to machine code, which gives the same run as Python does.

Numba cannot compile methods of Mesa agents. So this package translates their source into
functions over arrays, which Numba can compile. What it cannot translate it *refuses*, with a
TypeError that shows the user's line and says what to write instead.

How one method becomes machine code
-----------------------------------
Take `def update(self, own_move, other_move): self.trust += other_move`.

1. The engine calls `program.program_for` with a `ProgramSpec` and the live players.
2. `main_loop` writes the loop over steps and turns. Its call of each class's `step` starts the
   translation, which follows every call: `Player.step`, then `game.play`, then `update`.
3. A `FunctionTranslator` walks the method's syntax tree. Each expression becomes a few simple
   lines of Python, and a `Value`: the name that holds its result, with its `Type`.
4. `self` becomes the player's slot. `self.trust` becomes a *field*: a column of the players'
   array of floats, whose type is inferred from what the live players hold. In outline:

       f4_tmp2 = float_in(run.numbers, player * run.columns + 1)
       f4_tmp3 = f4_tmp2 + float64(other_move)
       set_float(run.numbers, player * run.columns + 1, f4_tmp3)

5. Types only widen (bool, int, float). If a variable's type widens, its function is translated
   again, and if a field's does, the whole program is.
6. `program` joins the lines into one source text, which Numba compiles and caches on disk.
7. Before a step, `fields.load` copies changed attributes into the array. Afterwards the mirror
   copies back those that were assigned. Where Python would raise, the code stores a number and
   stops, and `Program.play` raises the error that the number stands for.

A `rule` function takes a shorter way: Numba compiles it as it stands, and the program calls it.

The files
---------
What the engine calls:
    program         `Program`: translates, compiles, caches and runs the loop
    spec            `ProgramSpec`: the classes and the setting that a program is made for
    fields          asks live players about their attributes, and copies these to and from arrays
    rule_compiler   compiles a `rule` function
    rule_check      compares a compiled rule with the same rule in Python

The translator is one object for each function. Each of these classes extends the one before:
    writer          `Writer`: lines, variables, run-time errors and refusals
    expressions     `ExpressionTranslator`
    statements      `StatementTranslator`
    functions       `FunctionTranslator`: calls between functions, and the repeated passes

It hands each kind of construct to plain functions, which take it as their argument `writer`:
    calls           decides what a call or an attribute refers to
    members         players' attributes and methods, with a branch for each class
    cells           `self.cell`, moves, and the connections of `model.grid`
    storage         reads and writes of fields
    constants       literals, globals and the constants of classes
    arithmetic      operators
    comparisons     truth, `==`, `<` and `is`
    math_functions  `math`, `abs`, `int` and the like
    numpy_functions `np.exp`, `np.mean` and the like
    numpy_numbers   which numbers are NumPy's, whose arithmetic differs
    sequences       indexing, loops and lists
    list_operations joining, slicing and sorting lists
    tallies         lists of the model whose items are set
    reductions      `sum`, `min`, `max`, `any` and `all`
    randomness      the methods of `self.random`
    main_loop       the outermost function, and the names that generated code may use

What it keeps track of:
    values          `Type` and `Value`, and how each type is held in compiled code
    inference       the `Type` of live Python values
    draft           `ProgramDraft`: what the functions of one program share while it is written
    advice          texts for refusals

What the generated code is linked with:
    game            one game, in Python that is translated as users' methods are
    runtime         the record `run`, and compiled twins of the functions in `_mesa/games.py`
    list_algorithms sorts, and sums as NumPy does
    trials          tries single turns with given luck, for a table of them
    twister         Python's `random.Random`
"""

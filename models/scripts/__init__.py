"""A study's own script as the problem: it is run until it begins to search. It knows nothing of energy.

Begin with `running`, which runs the `script`. `pausing` holds it inside the call that begins its `search`, and
`failures` says why it has not come there.

Running     `sources` compiles the study's files, `notebook` runs them, and `magics` makes Python of a cell.
            `import_hook` hears of each import, `surroundings` keeps windows shut and random numbers the same, and
            `prompts` answers its questions. `repairs` mends two slips that would stop it.
            `parameters` sets a case's values in it, or in a function's file, whose imports it hears in the same way.
Reading     `optimisers/` reads the call of a library's optimiser, and `named_function` that of a search written by
            hand. `wrappers` makes one function of a design from either, in the `forms` that the script passes, and
            `variable_names` names its variables.
Guessing    `further_calls` finds where else the script may search. `repeated_calls` watches a search written by hand,
            and `guessing` tells from its `call_records` which function that is after.
Searching   `original/` lets the script's own search run, as one of the methods that are compared.
"""

"""A study's own script as the problem: it is run until it begins to search. It knows nothing of energy.

Begin with `running`, which pauses the `script` inside the call that begins its `search`.

Running     `sources` compiles the study's files, and `notebook` its cells. `import_hook` hears of each import, and
            `surroundings` keeps windows shut and random numbers the same. `prompts` answers its questions.
Reading     `optimisers/` reads the call of a library's optimiser, and `named_function` that of a search written by
            hand. `wrappers` makes one function of a design from either, and `variable_names` names its variables.
Telling     `further_calls` and `changed_arguments` find what else the script searches, and `repeated_calls` the
            function that a search written by hand is after.
"""

"""Loading users' Python, and knowing what it rests on. It knows nothing of energy.

Begin with `loader`, which is the one way in for a function, a rule, an extension, accounts and an algorithm.

Isolation   `module_scope` gives each piece of code its own helper modules, and `working_folder` says where it runs.
The record  `inputs` holds a digest of each thing that the code rests on, of the `input_kinds`.
Filling it  `file_watch` hears of the files that Python opens, and `imports` of the packages that they need.
            `held_values` looks into a function that was handed over, and `program_folders` around another program.
            `places` tells the user's files from those that are installed, and `notebooks` a notebook's code from its
            outputs.
Parameters  `set_assignments` puts their values into the `assignments` at the top level, in the types of
            `parameter_values`. `parameter_names` decides between those and the `further_arguments` of the function,
            and `name_flow` tells which names the function may read.
"""

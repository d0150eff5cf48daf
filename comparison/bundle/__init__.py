"""What lets a saved study be loaded again on another machine: a list of its sources, and with `--bundle` their copies.

Every study has the list. It gives each file a *place*, which is its path in a tree that keeps relative paths working.

The list    `sources` says what it holds. `gathering` makes it, with the `layout` of the files and the `recipes` that
            load them. Those hold the cases' `documents`, and a name for each function that was `handed_over`.
The copies  `consent` says which files may be taken, and `copying` puts them in the bundle. `notes` are for a referee,
            and `telling` is for the author. `keeping` does all that around a study's work.
Using it    `checking` holds every hash against the files, and `reloading` runs the code from a `scratch` copy. Both
            take each file from where `finding` finds it. `named_code` says beforehand what would be run.
"""

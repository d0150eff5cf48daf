"""A study's folder, and its results as files.

Every result is a *part*, and is kept under a *key*: the hash of all that it rests on. So the same command finds its
earlier results, a larger one finds those that it shares, and one with other inputs finds none.

The files   `folder` reads and writes parts, with their `seals`, by atomic `writing`. `outputs` are for the reader.
The keys    A `request` has them, and the `index` gives each a file. `input_records` list the user's files.
Opening     `claiming` begins a study or goes on with one, and `changes` says why it may not.
            `older_formats` brings one up to date.
The parts   `saved_study` holds `parts` and `runs`, from which `studies` and `fronts` are put together.
            `traces` of users' functions are kept too, for one `installation` of gridgap.
"""

"""What a command's exit status means, where it is not 0."""

#: The command ran, and found no feasible design.
NONE_FEASIBLE = 1
#: The case, a file or a flag was refused.
BAD_INPUT = 2
#: Two results contradict each other, so one of them is wrong.
INTERNAL_ERROR = 3
#: `verify` has found a claim contradicted, or a file changed.
CONTRADICTED = 4
#: Ctrl-C ended it, as a shell reports that.
INTERRUPTED = 130

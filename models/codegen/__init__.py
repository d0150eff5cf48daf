"""From a program to machine code. It knows nothing of energy or of bounds.

`lowering` writes an instruction in LLVM's language, and `jit` compiles that for this processor. Two drivers put loops
around the instructions, since programs come in two shapes:

- A step program is one block that runs once for each step. `step_loop` keeps its states in registers, splits it into
  `stages`, and skips what a second pass would repeat. `step_kernel` runs that on arrays of designs.
- A trace may have any blocks in any order, on slots that differ from run to run. `block_loop` works through a list of
  commands, and `block_engine` writes that list and runs it on arrays of designs. `remembered_loops` keeps what
  its long loops have given, for other programs that have the same.

In both, a value is a vector with one lane for each design. Each instruction is one operation on each lane, and is
never fused with another or reordered. So a design scores the same in any batch.

A bound must survive rounding, and the drivers have a policy each:

- `step_loop` can round every result upward, in single precision. That suits bounds that are derived an operator at a
  time, in which every value is an upper bound: they then hold with no margin, and twice as many boxes fit in a vector.
- `block_loop` rounds to the nearest double, and a program of bounds brings its own margins. Rounding upward would not
  do there. Such a bound comes from exact algebra along a path, but has to hold for what the user's own code gets,
  with all of its roundings. And the maths library's functions promise nothing under directed rounding.
"""

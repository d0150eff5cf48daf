"""Where the bounds on a trace are lost: the line of the user's code, and what kind of thing stands there.

A few open boxes are bounded again, and designs from within them are scored. Each instruction then has its interval,
and the range that it really takes. The difference is its *loss*. It is followed back from the results to the
instructions at which it arises. Only advice rests on this, and never a result.

`observing`    the intervals and the values of every instruction, on a sample of each block's runs.
`continuity`   which choices make a value jump.
`blame`        follows a finite loss back.
`no_bound`     finds where a bound first becomes undefined, or grows without limit.
`causes`       the kinds of cause, each with its remedy.
"""

"""An Octave function as a Python function. One Octave lives for as long as that does."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.function.answers import MAX_SCORES, Failed, Key, NoNumber, NumberArray, Stopped
from gridgap.models.function.program_lines import as_number
from gridgap.models.function.programs import ended, send, start_program
from gridgap.models.function.score_layout import named_scores
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.parameters import Floats

_OCTAVE = ["octave", "--no-gui", "--no-window-system", "--quiet", "--no-init-file", "--no-history"]
#: Begins the lines of the loop below, to tell them from what the function prints.
_MARK = "@gridgap@"
#: The loop follows lines that set `name__` and the like. It reads doubles, since Octave's `fgetl` waits for the
#: character after a line. An answer has a field for each entry, with tabs between: its key, its kind, and its content.
#: The first output is the whole answer if it is a struct or a vector. A failure is one field, of the kind "error".
#: The outputs in `named__` are also sent under keys such as @2. `mlock` keeps a function through a `clear all`.
_LOOP = r"""
function field = field__(key, value)
  mlock();
  if ischar(value)
    field = sprintf('%s text the text "%s"', key, regexprep(value(1:min(end, 60)), '\s', ' '));
  elseif !isreal(value)
    field = sprintf('%s text a%s value of the class %s', key, repmat(' complex', 1, iscomplex(value)), class(value));
  elseif isscalar(value)
    field = sprintf('%s number %.17g', key, full(value));
  else
    numbers = full(double(value(:)));
    ends = [min([numbers; Inf]), max([numbers; -Inf])];
    if any(isnan(numbers)), ends(:) = NaN; end
    field = sprintf('%s array %d %.17g %.17g', key, numel(numbers), ends);
  end
end

function outputs = outputs_of__(name, design, count)
  mlock();
  outputs = cell(1, count);
  try
    [outputs{:}] = feval(name, design);
  catch fault
    is_unset = !isempty(regexp(fault.message, 'undefined|too many outputs', 'once'));
    if count == 1 || !is_unset, rethrow(fault); end
    outputs = outputs_of__(name, design, count - 1);
  end
end

field__('', 0);
while true
  size__ = fread(stdin, 1, 'double');
  if isempty(size__), break; end
  design__ = fread(stdin, size__, 'double').';
  fields__ = {};
  try
    given__ = outputs_of__(name__, design__, outputs__);
    first__ = given__{1};
    for position__ = named__(named__ < numel(given__))
      fields__{end + 1} = field__(sprintf('@%d', position__), given__{position__ + 1});
    end
    if isstruct(first__) && isscalar(first__)
      outputs__ = 1;
      for [value__, key__] = first__
        fields__{end + 1} = field__(regexprep(key__, '\s', '_'), value__);
      end
    else
      if isreal(first__) && !ischar(first__) && numel(first__) > 1 && numel(first__) <= longest__
        outputs__ = max([0, named__]) + 1;
        given__ = num2cell(first__(:));
      end
      for position__ = 1:numel(given__)
        fields__{end + 1} = field__(sprintf('%d', position__ - 1), given__{position__});
      end
    end
  catch fault__
    place__ = '';
    for frame__ = flipud(fault__.stack(:)).'
      [folder__, file__] = fileparts(frame__.file);
      if strncmp(folder__, pwd(), numel(pwd())) && frame__.line > 0
        place__ = sprintf('%s.m, line %d: ', file__, frame__.line);
      end
    end
    fields__ = {['0 error ', place__, regexprep(fault__.message, '\s', ' ')]};
  end
  printf('\n%s%s\n', mark__, sprintf('%s\t', fields__{:})); fflush(stdout);
end
"""


class OctaveSignature(NamedTuple):
    name: str
    outputs: list[str]


def signature_in(file: Path) -> OctaveSignature | None:
    """Of the file's first function, which is the only one that can be called from outside. A script has none."""
    text = file.read_bytes().decode("ascii", errors="ignore")  # as names are, whatever the comments are in
    text = re.sub(r"(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", "", text)
    text = re.sub(r"[%#].*|\.\.\..*\n", " ", text)
    head = re.match(r"\s*function\b\s*(?:(?P<outputs>\[[^\]]*\]|\w+)\s*=\s*)?(?P<name>\w+)", text)
    return OctaveSignature(head["name"], re.findall(r"\w+", head["outputs"] or "")) if head else None


def with_outputs_named(model: FunctionSettings, file: Path) -> FunctionSettings:
    """A case with no `scores` may limit or minimise a later output by the name that the function gives it."""
    signature = signature_in(file)
    first, *later = signature.outputs if signature and signature.outputs else [""]
    needed = [position for position, name in enumerate(later, 1) if name in named_scores(model)]
    if model.scores or not needed:
        return model
    usual_first = model.objective or "cost"
    scores = [first if usual_first in later else usual_first, *later[: max(needed)]]
    return model.model_copy(update={"scores": scores})


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _entry(kind: str, content: str) -> float | NumberArray | NoNumber:
    if kind == "error":
        raise Failed(content)
    if kind == "number":
        return as_number(content)
    if kind == "array":
        size, minimum, maximum = content.split()
        return NumberArray(int(size), as_number(minimum), as_number(maximum))
    return NoNumber(content)


class Octave:
    """`expected` is how many unnamed numbers the case speaks of. No more outputs than that are asked for.

    But an output that bears a name in `scores` always is, to see that the name has not gone to another number.
    """

    def __init__(self, file: Path, expected: int = 0, scores: Sequence[str] = ()) -> None:
        name, declared = signature_in(file) or OctaveSignature(file.stem, [])
        outputs = max(expected if "varargout" in declared else min(expected, len(declared)), 1)
        self._scores = scores
        self._named = {
            position: output for position, output in enumerate(declared) if position and output in scores
        }
        outputs = max(outputs, max(self._named, default=0) + 1)
        self._not_asked_for = declared[outputs:]
        setup = (
            f"name__ = {_quoted(file.stem)}; outputs__ = {outputs}; mark__ = '{_MARK}'; longest__ = {MAX_SCORES};\n"
            f"named__ = {list(self._named)};\n"
            # Octave finds no file by a name such as "my cost.m", so that is read as a script which defines a function.
            f"if !isvarname(name__)\n"
            f"  source({_quoted(str(file))}); name__ = '{name}';\n"
            f"  if isfolder('private'), addpath('private'); end\n"
            f"end\n"
        )
        self._process = start_program([*_OCTAVE, "--eval", setup + _LOOP])

    def __call__(self, design: Floats) -> Any:
        """A design is sent as its length and then its values."""
        send(self._process, np.append(len(design), design).astype(float).tobytes())
        while line := self._process.stdout.readline().decode(errors="replace"):
            if line.startswith(_MARK):
                return self._returned(line.removeprefix(_MARK).strip())
        raise ended(self._process)

    def _returned(self, fields: str) -> Any:
        returned: dict[Key, Any] = {}
        for field in filter(None, fields.split("\t")):
            key, kind, content = field.split(" ", 2)
            returned[int(key) if key.isdecimal() else key] = _entry(kind, content)
        for position, name in self._named.items():
            self._check_name(name, returned.pop(f"@{position}", None), returned)
        for name in self._not_asked_for:
            returned.setdefault(name, NoNumber("an output that model.scores does not name"))
        return returned

    def _check_name(self, name: str, output: object, returned: dict[Key, Any]) -> None:
        place = self._scores.index(name)
        if output is not None and place in returned and repr(returned[place]) != repr(output):  # NaN is NaN
            raise Stopped(
                f'gives {output} as its output "{name}", but by model.scores that name stands for number {place + 1} '
                f"of its answer, which is {returned[place]}. Name its outputs in their order. If the first is a "
                "vector, that is the whole answer, so return a struct instead"
            )

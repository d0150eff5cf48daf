"""Text as LaTeX, in which it stays text, and how wide it will be in print.

pylatexenc does not serve: for Cyrillic, ą, þ or « it writes commands that stop a journal's class.
"""

import re
import string
import unicodedata
from functools import cache
from pathlib import Path

from gridgap.models.titles import MathLabel

#: The type of every table, in points. It is set outright, since a class's own small sizes differ.
TYPE_PT = 8

#: None of these needs a package, or the T1 encoding.
_COMMANDS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}", "`": r"\textasciigrave{}",
    "[": "{[}", "]": "{]}", "*": "{*}",
    "≤": r"$\leq$", "≥": r"$\geq$", "−": "$-$", "–": "--", "—": "---", "×": r"$\times$", "±": r"$\pm$",
    "·": r"$\cdot$", "†": r"\dag{}", "‡": r"\ddag{}", "…": r"\ldots{}", "µ": r"$\mu$",
    "€": r"\texteuro{}", "£": r"\pounds{}", "¥": r"\textyen{}", "°": r"\textdegree{}",
    # A script of LaTeX's own would be 6 pt in a table, which journals refuse.
    "²": r"\texttwosuperior{}", "³": r"\textthreesuperior{}", "₂": r"\raisebox{-0.4ex}{\fontsize{7}{7}\selectfont 2}",
    "’": "'", "‘": "`", "“": "``", "”": "''", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}",
    "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "
    "psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_COMMANDS |= {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}
#: LaTeX's command for each of Unicode's combining accents.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING CEDILLA}": "c",
}


def _accented(character: str) -> tuple[str, list[str]] | None:
    """The letter and its accents, if LaTeX can build the character from them."""
    letter, *marks = list(unicodedata.normalize("NFD", character))
    is_known = letter in string.ascii_letters and marks and all(mark in _ACCENTS for mark in marks)
    return (letter, marks) if is_known else None


def _has_glyph(character: str) -> bool:
    return " " <= character <= "~" or character in _COMMANDS or _accented(character) is not None


def printable(text: str) -> str:
    """What pdflatex has no glyph for becomes its code point, as (U+98A8), rather than stop the build."""
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(
        character if _has_glyph(character) else f"(U+{ord(character):04X})" for character in composed
    )


def _command(character: str) -> str:
    if character in _COMMANDS or not (parts := _accented(character)):
        return _COMMANDS.get(character, character)
    letter, marks = parts
    for mark in marks:
        letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
    return letter


def latex_text(text: str) -> str:
    """Only a label that the user gave as mathematics is set as such."""
    if isinstance(text, MathLabel):
        space = " " if text.rest.startswith(" ") else ""
        return f"${text.math}${space}{latex_text(text.rest)}"
    commands = [_command(character) for character in printable(text)]
    for place, command in enumerate(commands[:-1]):
        if command == "-" and commands[place + 1].startswith("-"):  # TeX would join them into a dash
            commands[place] = "-{}"
    return "".join(commands)


def latex_paragraph(text: str) -> str:
    """Running text. A long word, such as a method's name with its settings, may break so as to stay in its column."""

    def breakable(word: str) -> str:
        if len(word) <= 16:
            return latex_text(word)
        pieces = re.findall(r"[^_:/=(]{0,15}[_:/=(]|.{1,16}", word)
        return r"\allowbreak{}".join(map(latex_text, pieces))

    return " ".join(map(breakable, printable(text).split()))


@cache
def _character_em(character: str) -> float:
    """In Computer Modern, the widest face that journals' classes use. A symbol is allowed a whole em."""
    import matplotlib
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    if parts := _accented(character):
        character = parts[0]
    if character == " ":
        return 1 / 3
    if character not in string.ascii_letters + string.digits + "!#$%&'()*+,-./:;=?@[]":
        return 0.6 if character in "_–²³₂°†" else 1.0
    font = FontProperties(fname=Path(matplotlib.get_data_path(), "fonts", "ttf", "cmr10.ttf"), size=100)
    between, without = (
        text_to_path.get_text_width_height_descent(sample, font, ismath=False)[0]
        for sample in (f"H{character}H", "HH")
    )
    return (between - without) / 100


def width_pt(text: str) -> float:
    """No less than the width of this text in a table."""
    if isinstance(text, MathLabel):
        from matplotlib.font_manager import FontProperties
        from matplotlib.mathtext import MathTextParser

        font = FontProperties(size=TYPE_PT, math_fontfamily="cm")
        math_pt = MathTextParser("path").parse(f"${text.math}$", dpi=72, prop=font).width
        return 1.25 * math_pt + width_pt(f".{text.rest}")  # LaTeX's scripts are larger than matplotlib's
    # The face's design for 8 pt is up to 7% wider than that for 10 pt, which is measured, and kerning adds a little.
    return 1.1 * TYPE_PT * sum(map(_character_em, printable(text)))

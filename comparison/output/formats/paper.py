"""A study as a paper: its sections with every table and figure in order, a document around them, and its references."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gridgap.comparison.output.contents import Contents
from gridgap.comparison.output.figures.drawing.picture import Picture
from gridgap.comparison.output.formats.latex_tables import MAX_FLOATS_WAITING, latex_table
from gridgap.comparison.output.formats.latex_text import latex_paragraph
from gridgap.comparison.output.tables.table import Table
from gridgap.comparison.output.text.methods_section import HEURISTICS_REFERENCES, Cited, Paragraph

_PAPER = r"""% gridgap writes this file, and writes it again with each report. Edit a copy.
% Build it here with: pdflatex paper; bibtex paper; pdflatex paper; pdflatex paper
% In place of the next line you may put either of these:
%   \documentclass[5p,twocolumn]{elsarticle}
%   \documentclass[journal]{IEEEtran}
\documentclass[twocolumn]{article}
\usepackage{amsmath,booktabs,graphicx}
\begin{document}
\title{TITLE}
\author{}
\date{}
\maketitle
\input{sections}
\bibliographystyle{unsrt}
\bibliography{references}
\end{document}
"""
_SECTIONS_HEAD = r"""% gridgap writes this file, and writes it again with each report. Edit a copy.
% It needs amsmath, booktabs and graphicx. To use it from another folder, name this one first:
%   \def\studyfolder{study}\input{study/sections}
\providecommand{\studyfolder}{.}
\begingroup
\emergencystretch=3em"""
_ALL_TABLES_HEAD = r"""\documentclass{article}
\usepackage{amsmath,booktabs}
\usepackage[margin=2cm]{geometry}
\emergencystretch=3em
\begin{document}"""
#: A sweep's figures are among its main results.
_SECTION_OF = {"inputs": "inputs", "sweep": "leading", "designs": "designs", "search": "search"}


def _sentence(text: str) -> str:
    if not isinstance(text, Cited) or not text.references:
        return latex_paragraph(text)
    return f"{latex_paragraph(text.removesuffix('.'))}~\\cite{{{','.join(text.references)}}}."


def _citation_key(entry: str) -> str:
    """Of an entry that begins as "@article{key,"."""
    return re.split(r"[{,]", entry)[1]


def bibliography(methods: Iterable[Paragraph]) -> str:
    """Without the heuristics that did not run. All else stays, so that one study's file serves a paper with several."""
    sentences = [text for paragraph in methods for text in paragraph if isinstance(text, Cited)]
    unused = HEURISTICS_REFERENCES - {key for sentence in sentences for key in sentence.references}
    entries = Path(__file__).with_name("references.bib").read_text(encoding="utf-8").strip().split("\n\n")
    return "\n\n".join(entry for entry in entries if _citation_key(entry) not in unused) + "\n"


def _in_batches(floats: Iterable[str], counts: Iterable[int]) -> list[str]:
    """With a page's end wherever too many floats would be waiting for their place."""
    lines = []
    waiting = 0
    for text, count in zip(floats, counts, strict=True):
        if waiting and waiting + count > MAX_FLOATS_WAITING:
            lines.append(r"\clearpage")
            waiting = 0
        lines.append(text)
        waiting += count
    return lines


@dataclass(frozen=True)
class Paper:
    """`key` sets this study's labels apart from those of any other in the same document."""

    key: str
    contents: Contents
    tables: Mapping[str, Sequence[Table]]  # by section
    pictures: Sequence[Picture]
    formulations: Mapping[str, str]  # by the name of the file
    added_pictures: Sequence[Picture] = ()  # of `contents.added`

    def table_tex(self, table: Table) -> str:
        return latex_table(table, f"tab:{self.key}:{table.name}")

    def _figure_tex(self, picture: Picture) -> str:
        environment, places = ("figure*", "tp") if picture.is_wide else ("figure", "tbp")
        return "\n".join(
            [
                f"\\begin{{{environment}}}[{places}]\\centering",
                f"\\includegraphics[width=\\linewidth]{{\\studyfolder/figures/{picture.name}.pdf}}",
                f"\\caption{{{latex_paragraph(picture.caption)}}}\\label{{fig:{self.key}:{picture.name}}}",
                f"\\end{{{environment}}}",
            ]
        )

    def _references(self, word: str, prefix: str, names: list[str]) -> str:
        first, last = (f"\\ref{{{prefix}:{self.key}:{name}}}" for name in (names[0], names[-1]))
        if len(names) == 1:
            return f"{word}~{first}"
        return f"{word}s~{first} {'and' if len(names) == 2 else 'to'}~{last}"

    def _exhibits(self, subject: str, section: str, written: Mapping[str, str]) -> list[str]:
        """A sentence that points to a section's tables and figures, and then those."""
        tables = [table.name for table in self.tables.get(section, ())]
        pictures = [picture for picture in self.pictures if _SECTION_OF[picture.section] == section]
        if section != "leading":  # LaTeX keeps floats in order, so each change of width may end a page
            tables.sort(key=lambda name: r"\begin{table*}" not in written[name])
        pictures.sort(key=lambda picture: not picture.is_wide)
        pointers = [self._references("Table", "tab", tables)] if tables else []
        if pictures:
            pointers.append(self._references("Figure", "fig", [picture.name for picture in pictures]))
        if not pointers:
            return []
        floats = [f"\\input{{\\studyfolder/tables/{name}}}" for name in tables]
        floats += map(self._figure_tex, pictures)
        counts = [written[name].count(r"\begin{table") for name in tables] + [1] * len(pictures)
        return [f"{subject} in {', and in '.join(pointers)}.", "", *_in_batches(floats, counts), ""]

    def sections(self, written: Mapping[str, str]) -> str:
        """`written` has the LaTeX of each table, by its name."""
        contents = self.contents
        lines = [_SECTIONS_HEAD, "", r"\section{Methods}\suppressfloats[t]"]
        for paragraph in contents.methods:
            lines += [*map(_sentence, paragraph), ""]
        lines += self._exhibits("The inputs are", "inputs", written)
        lines += self._exhibits("The methods' settings are", "methods", written)
        lines += [f"\\input{{\\studyfolder/{name.removesuffix('.tex')}}}" for name in self.formulations]
        lines += [r"\clearpage", "", r"\section{Results}\suppressfloats[t]"]
        for finding in contents.findings:
            lines += [latex_paragraph(finding), ""]
        lines += self._exhibits("The main results are", "leading", written)
        lines += self._exhibits("More on the designs is", "designs", written)
        lines += self._exhibits("More on the search is", "search", written)
        if added := contents.added:
            section = replace(self, tables={"leading": added.leading}, pictures=self.added_pictures)
            lines.append(r"\section{Sensitivity}")
            for finding in added.findings:
                lines += [latex_paragraph(finding), ""]
            lines += section._exhibits("The results are", "leading", written)
        return "\n".join([*lines, r"\clearpage", r"\endgroup", ""])

    def document(self) -> str:
        return _PAPER.replace("TITLE", latex_paragraph(self.contents.title))

    def all_tables(self, written: Mapping[str, str]) -> str:
        """One document of every table, which needs no other file."""
        lines = [_ALL_TABLES_HEAD, f"\\section*{{\\raggedright {latex_paragraph(self.contents.title)}}}"]
        for paragraph in self.contents.methods:
            lines += [latex_paragraph(" ".join(paragraph)), ""]
        lines += _in_batches(written.values(), (text.count(r"\begin{table") for text in written.values()))
        return "\n".join([*lines, r"\clearpage", *self.formulations.values(), r"\end{document}", ""])

"""Reads the numbers that a figure draws, and checks that its lettering is fit to print."""

import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.view import View


def picture(result, name, **view):
    return next(picture for picture in pictures_of(result, View(**view)) if picture.name == name)


def rows_of(result, name, where=(), **view):
    """A figure's data by column title, in the rows that hold all that `where` lists."""
    table = picture(result, name, **view).data()
    titles = [column.title for column in table.columns]
    return [dict(zip(titles, row, strict=True)) for row in table.rows if all(cell in row for cell in where)]


def column(rows, title):
    return [row[title] for row in rows]


def drawn_texts(figure, monkeypatch):
    """Each piece of text that is really drawn, with its box."""
    drawn, draw = {}, Text.draw

    def recording(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_window_extent(renderer)
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", recording)
    FigureCanvasAgg(figure).draw()
    return drawn


def assert_fit_to_print(result, skip=(), **view):
    pictures = [drawn for drawn in pictures_of(result, View(**view)) if not drawn.name.endswith(skip)]
    assert pictures
    for drawn in pictures:
        figure = drawn.figure()
        assert figure.get_figwidth() == (7.2 if drawn.is_wide else 3.5), drawn.name
        assert figure.get_figheight() <= 7.5, drawn.name
        with pytest.MonkeyPatch.context() as monkeypatch:
            boxes = drawn_texts(figure, monkeypatch)
        page = figure.bbox.padded(1)
        for text, box in boxes.items():
            assert text.get_fontsize() >= 8, (drawn.name, text)
            assert not text.get_parse_math() or "$" not in text.get_text(), (drawn.name, text)
            assert all(page.contains(*corner) for corner in box.corners()), (drawn.name, text)
        for first, second in itertools.combinations(boxes, 2):
            assert not boxes[first].padded(-1).overlaps(boxes[second].padded(-1)), (drawn.name, first, second)
        groups = [legend.get_texts() for legend in figure.legends]
        groups += [axis.get_ticklabels() for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
        for group in groups:
            labels = [text.get_text() for text in group if text in boxes]
            assert len(set(labels)) == len(labels), (drawn.name, labels)
        table = drawn.data()
        assert {len(row) for row in table.rows} == {len(table.columns)}, drawn.name
        assert drawn.caption.endswith("."), drawn.name

"""Puts a series on other steps. It is constant within each step of its own, so its integral is kept."""

import numpy as np

from gridgap.data.series.placement import PlacedSeries
from gridgap.models.parameters import Floats, Integers


def step_means(edges: Integers, values: Floats, new_edges: Integers) -> Floats:
    """The mean over each new step. Those are of equal length, and lie within the old ones.

    Both sets of edges together cut the time into pieces, each within one old step and one new.
    """
    inner_edges = edges[(edges > new_edges[0]) & (edges < new_edges[-1])]
    all_edges = np.sort(np.append(inner_edges, new_edges), kind="stable")  # which is quick on two sorted runs
    piece_edges = all_edges[np.append(True, np.diff(all_edges) > 0)]
    piece_values = values[np.searchsorted(edges, piece_edges[:-1], "right") - 1]
    piece_shares = np.diff(piece_edges) / (new_edges[1] - new_edges[0])
    first_pieces = np.searchsorted(piece_edges, new_edges[:-1])
    return np.add.reduceat(piece_values * piece_shares, first_pieces)


def extended(series: PlacedSeries, begin: int, end: int) -> tuple[Integers, Integers]:
    """Its edges and its steps' indices, repeated forwards and backwards until they cover this time."""
    edges = series.edges
    has_no_place_in_year = not (series.dated or series.raw.repeats or series.whole_years)
    if has_no_place_in_year:
        edges = edges + begin
    first_copy = (begin - edges[0]) // series.length
    last_copy = (end - 1 - edges[0]) // series.length
    shifts = np.arange(first_copy, last_copy + 1) * series.length
    starts = (shifts[:, None] + edges[:-1]).ravel()
    return np.append(starts, edges[-1] + shifts[-1]), np.tile(np.arange(len(edges) - 1), len(shifts))


def on_steps(series: PlacedSeries, new_edges: Integers, minutes_ahead: int = 0) -> Floats:
    edges, indices = extended(series, new_edges[0], new_edges[-1] + minutes_ahead)
    return step_means(edges, series.raw.values[indices], new_edges + minutes_ahead)

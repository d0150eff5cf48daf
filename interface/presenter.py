"""Draws a result on request. Matplotlib is slow to import, so nothing of the output is imported before then."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from gridgap.comparison.output.view import View
from gridgap.models.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ViewPresenter:
    """Shows a result in the view with which it was asked for."""

    view: View

    def html(self, result: Any) -> str:
        from gridgap.comparison.output.contents import contents_of
        from gridgap.comparison.output.formats.web_page import notebook_html
        from gridgap.comparison.output.publishing import all_pictures

        return notebook_html(contents_of(result), all_pictures(result, self.view))

    def figure(self, result: Any, name: str, choices: dict[str, Any]) -> "Figure":
        from gridgap.comparison.output.publishing import all_pictures, check_view_of

        view = replace(self.view, **choices)
        check_view_of(result, view)
        pictures = {picture.name: picture for picture in all_pictures(result, view)}
        if name not in pictures:
            known = f"Its figures are {', '.join(pictures)}." if pictures else "It has none."
            raise InputError(f'This result has no figure "{name}". {known}')
        return pictures[name].figure()

"""Pages as one PDF. matplotlib paints them, and pypdf adds the links and bookmarks, which matplotlib cannot."""

import io
from collections.abc import Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from pypdf import PdfWriter
from pypdf.generic import ArrayObject, DictionaryObject, NameObject, NumberObject, RectangleObject

from viz.figure import text_kept
from viz.render import SceneArtist
from viz.text import printable
from viz.tree.book import Page


def pdf_bytes(pages: Sequence[Page], title: str = "") -> bytes:
    """Return a PDF of the pages, each fitted to its paper from the top left corner."""
    painted = io.BytesIO()
    letters = "".join({letter for page in pages for letter in page.scene.text})
    metadata = {"Title": printable(title), "Creator": "ftree", "CreationDate": None}
    with text_kept(letters), PdfPages(painted, metadata=metadata) as document:
        for page in pages:
            document.savefig(_figure(page))
    if not any(page.links or page.bookmark for page in pages):
        return painted.getvalue()
    writer = PdfWriter(clone_from=painted)
    for number, page in enumerate(pages):
        _add_links(writer, number, page)
        if page.bookmark:
            writer.add_outline_item(title=printable(f"{number + 1}  {page.bookmark}"), page_number=number)
    linked = io.BytesIO()
    writer.write(linked)
    return linked.getvalue()


def _scale(page: Page) -> float:
    return min(page.paper[0] / page.scene.width, page.paper[1] / page.scene.height)


def _figure(page: Page) -> Figure:
    # No axes: making one takes longer than painting a page.
    width, height = page.paper
    figure = Figure(figsize=(width / 72, height / 72))
    figure.set_layout_engine("none")
    inches = _scale(page) / 72
    artist = SceneArtist(page.scene)
    artist.set_transform(Affine2D().scale(inches, -inches).translate(0, height / 72) + figure.dpi_scale_trans)
    figure.add_artist(artist)
    return figure


def _add_links(writer: PdfWriter, number: int, page: Page) -> None:
    scale, height = _scale(page), page.paper[1]
    for box, target in page.links:
        corners = [box.x * scale, height - box.bottom * scale, box.right * scale, height - box.y * scale]
        link = {
            "/Type": NameObject("/Annot"),
            "/Subtype": NameObject("/Link"),
            "/Rect": RectangleObject([round(corner, 1) for corner in corners]),
            "/Border": ArrayObject([NumberObject(0)] * 3),
        }
        added = writer.add_annotation(number, DictionaryObject({NameObject(key): it for key, it in link.items()}))
        # Set afterwards, as pypdf would write a page's number where the format asks for the page itself.
        added[NameObject("/Dest")] = ArrayObject([writer.pages[target - 1].indirect_reference, NameObject("/Fit")])

"""A document as a PDF file, with vector pictures, text that can be searched, and bookmarks."""

from __future__ import annotations

import io

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from pypdf import PdfReader, PdfWriter, Transformation
from pypdf.generic import Fit, IndirectObject

from ftree.report.document import Document
from ftree.report.pages import Page, paginate
from viz.figure import figure_bytes, text_kept
from viz.render import scene_figure
from viz.scene import Scene
from viz.text import printable


def pdf_bytes(document: Document) -> bytes:
    """Return the file. The same document gives the same bytes."""
    pages = paginate(document)
    buffer = io.BytesIO()
    drawn = [*(page.sheet for page in pages), *(content for page in pages for _, content in page.pictures)]
    text = "".join(scene.text for scene in drawn if isinstance(scene, Scene))
    with text_kept(text), PdfPages(buffer, metadata={"CreationDate": None}) as sheets:
        for page in pages:
            sheets.savefig(_sheet(page))
    writer = PdfWriter(clone_from=buffer)
    parents: dict[int, IndirectObject] = {}
    for number, page in enumerate(pages):
        _add_plots(writer, number, page)
        for heading, y in page.headings:
            title, place = printable(f"{heading.number} {heading.section.title}"), Fit.xyz(0, page.sheet.height - y)
            parents[heading.level] = writer.add_outline_item(
                title=title, page_number=number, parent=parents.get(heading.level - 1), fit=place
            )
    writer.add_metadata({"/Title": printable(document.title), "/Creator": document.stamp})
    writer.compress_identical_objects()
    writer.write(finished := io.BytesIO())
    return finished.getvalue()


def _sheet(page: Page) -> Figure:
    figure, width, height = scene_figure(page.sheet), page.sheet.width, page.sheet.height
    for box, content in page.pictures:
        if isinstance(content, Scene):
            place = (box.x / width, 1 - box.bottom / height, box.width / width, box.height / height)
            scene_figure(content, ax=figure.add_axes(place))
    return figure


def _add_plots(writer: PdfWriter, number: int, page: Page) -> None:
    """Lay on the plots. Each is a figure with a layout of its own, so it cannot be an axes of the sheet."""
    for box, content in page.pictures:
        if isinstance(content, Figure):
            (plot,) = PdfReader(io.BytesIO(figure_bytes(content, "pdf"))).pages
            place = Transformation().scale(box.width / float(plot.mediabox.width))
            place = place.translate(box.x, page.sheet.height - box.bottom)
            writer.pages[number].merge_transformed_page(plot, place)
    writer.pages[number].compress_content_streams()

"""Flowing a document onto pages loses no word, and keeps all within the margins."""

from hypothesis import given, settings, strategies as st

from ftree.report.document import Document, Grid, Paragraph, Picture, Section, Tile, Tiles
from ftree.report.pages import paginate
from viz.scene import Scene, Text

words = st.builds(lambda text, times: text * times, st.text("xX ", max_size=30), st.sampled_from([1, 1, 1, 60]))
brief = st.text("xX ", min_size=1, max_size=40)
grids = st.integers(1, 6).flatmap(
    lambda columns: st.builds(
        Grid, st.just(["h"] * columns), st.lists(st.lists(words, min_size=columns, max_size=columns), max_size=8)
    )
)
blocks = st.one_of(
    st.builds(Paragraph, words, st.sampled_from(["plain", "quiet", "item", "warning", "code"])),
    st.builds(Tiles, st.lists(st.builds(Tile, brief, brief, st.lists(brief, max_size=2)), min_size=1, max_size=5)),
    st.builds(Picture, st.just("p"), st.builds(Scene, st.floats(50, 2000), st.floats(50, 2000)), brief),
    grids,
)
sections = st.builds(Section, st.just("Title"), st.lists(blocks, min_size=1, max_size=4))


def letters(item):
    if isinstance(item, str):
        return item.lower().count("x")
    if isinstance(item, list | tuple):
        return sum(map(letters, item))
    return 0 if isinstance(item, Scene) else letters(list(vars(item).values()))


@settings(max_examples=40)
@given(st.lists(sections, min_size=1, max_size=4))
def test_nothing_is_lost_overlaps_or_leaves_the_page(sections):
    pages = paginate(Document("Title", "", "stamp", sections))
    texts = [[it for it in page.sheet.shapes if isinstance(it, Text)] for page in pages]
    assert letters([it.text for on_page in texts for it in on_page]) == letters(sections)
    for page, on_page in zip(pages, texts, strict=True):
        boxes = sorted([*(it.box for it in on_page), *(box for box, _ in page.pictures)], key=lambda box: box.y)
        for index, box in enumerate(boxes):
            assert box.x >= 40 and box.right <= page.sheet.width - 40
            assert box.y >= 40 and box.bottom <= page.sheet.height - 25
            level = [other for other in boxes[index + 1 : index + 20] if other.y < box.bottom - 0.01]
            assert all(other.x >= box.right - 0.01 or box.x >= other.right - 0.01 for other in level)


def test_a_long_table_repeats_its_head_and_a_wide_drawing_lies():
    table = Grid(["Name"], [[f"row {index}"] for index in range(120)])
    wide = Picture("tree", Scene(800, 400), "A tree.")
    pages = paginate(Document("Title", "", "stamp", [Section("Data", [table, wide])]))
    assert [page.sheet.text.split("\n").count("Name") for page in pages] == [1, 1, 1, 0]
    assert [page.sheet.width > page.sheet.height for page in pages] == [False, False, False, True]

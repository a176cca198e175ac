"""The API page as it is built. tests/test_api_page.py checks the docstrings behind it."""

from .reading import parse


def test_the_api_page_gives_each_parameter_an_entry_under_one_plain_signature(site_folder):
    entries = parse(site_folder / "book/api.html").select("dl.py:is(.function, .class, .method)")
    assert len(entries) > 30
    undescribed = []
    for entry in entries:
        (signature,) = entry.select(":scope > dt")
        parameters = [own.text for own in signature.select(".sig-param > .n")]
        assert not signature.select(".sig-param > .p, .sig-return"), f"types in {signature['id']}"
        first = "strong:first-child"
        named = entry.select(f":scope > dd > .field-list > dd :is(li > p, dd > p) > {first}")
        if signature["id"].startswith("qifbook.paper."):  # that file lists its symbols once
            continue
        if not set(parameters) <= {own.text.lstrip("*") for own in named}:
            undescribed.append(signature["id"])
    assert undescribed == []

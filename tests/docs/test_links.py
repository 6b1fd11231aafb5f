"""Each link in the manual leads to a file, and to a heading that is there. The README lists each page."""

import re
import unittest

from project import SOURCE

PAGES = [*SOURCE.glob("*.md"), *SOURCE.glob("docs/*.md"), *SOURCE.glob("examples/**/*.md")]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them of the headings."""
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(page), flags=re.M)}


def links(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose(page)):
        yield (page.parent / file).resolve() if file else page, anchor


class Links(unittest.TestCase):
    def test_each_link_leads_somewhere(self):
        broken = [f"{page.relative_to(SOURCE)}: {target.name}#{anchor}"
                  for page in PAGES for target, anchor in links(page)
                  if not target.exists() or (anchor and anchor not in anchors(target))]
        self.assertEqual(broken, [])

    def test_the_readme_lists_each_page(self):
        listed = {target for target, _ in links(SOURCE / "README.md")}
        self.assertEqual([page.name for page in SOURCE.glob("docs/*.md") if page.resolve() not in listed], [])


if __name__ == "__main__":
    unittest.main()

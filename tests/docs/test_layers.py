"""Each folder uses only what the table in docs/architecture.md allows it, and what that page names is there."""

import functools
import re
import unittest

from project import SOURCE

FILES = sorted(file for top in ("include", "src", "transports") for file in (SOURCE / top).rglob("*.?pp"))
ROOTS = [SOURCE / "include", SOURCE / "src", SOURCE / "transports", *SOURCE.glob("transports/*/include"),
         *SOURCE.glob("transports/*/src")]


def read_table():
    """For each folder, those that its row names."""
    page = (SOURCE / "docs" / "architecture.md").read_text()
    rows = re.findall(r"^\| `([\w/]+)` \|.*\|(.*)\|$", page[:page.index("\n## ")], flags=re.M)
    return {folder: re.findall(r"`([\w/]+)`", uses) for folder, uses in rows}


TABLE = read_table()


@functools.cache
def allowed(folder):
    return {folder}.union(*map(allowed, TABLE[folder]))


def folder_of(file):
    """None for the headers that gather others for users."""
    path = str(file.parent.relative_to(SOURCE))
    if path.endswith("include/colloquy"):
        return None
    path = re.sub(r"^(include/colloquy|src)/", "", path)
    return max((folder for folder in TABLE if f"{path}/".startswith(f"{folder}/")), key=len)


def includes(file):
    return re.findall(r'^#include [<"](.+)[>"]', file.read_text(), flags=re.M)


def find(name, includer):
    return next(((root / name).resolve() for root in (includer.parent, *ROOTS) if (root / name).is_file()), None)


class Layers(unittest.TestCase):
    def test_folders_depend_one_way(self):
        seen = set()
        for file in filter(folder_of, FILES):
            seen.add(folder_of(file))
            for used in filter(None, (find(name, file) for name in includes(file))):
                self.assertIn(folder_of(used), allowed(folder_of(file)), f"{file} includes {used}")
        self.assertEqual(seen, set(TABLE))

    def test_each_name_on_the_page_is_in_the_sources(self):
        page = re.sub(r"^```.*?^```", "", (SOURCE / "docs" / "architecture.md").read_text(), flags=re.M | re.S)
        code = (re.sub(r"//.*", "", file.read_text()) + str(file.relative_to(SOURCE)) for file in FILES)
        known = {word for text in code for word in re.findall(r"\w+", text)}
        named = {word for name in re.findall(r"`([\w:]+)`", page) for word in name.split("::")}
        self.assertEqual(named - known - {"MSG_MORE", "unix:"}, set())

    def test_the_remote_layer_knows_no_descriptor_and_no_clock_but_the_workers(self):
        system = r"^(sys|net|netinet|arpa|linux|openssl)/|^(unistd|fcntl|netdb|poll|liburing)\.h|/(descriptor|poller)\."
        for file in (file for file in FILES if folder_of(file) == "transports/remote"):
            self.assertEqual([name for name in includes(file) if re.search(system, name)], [], file)
            self.assertNotRegex(file.read_text(), r"_clock::now|random_device", file)


if __name__ == "__main__":
    unittest.main()

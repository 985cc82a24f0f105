import importlib
import re

from scpt.model import limits
from support.generated import ROOT, current_files, manual
from support.manual import DOCS

PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *DOCS.rglob("*.md"))}


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_generated_files_are_current():
    stale = [path.name for path, text in current_files().items() if path.read_text("utf-8") != text]
    assert not stale, "run `make reference`"


def test_every_generated_table_is_on_a_page():
    shown = [block["name"] for text in PAGES.values() for block in manual.BLOCK.finditer(text)]
    assert sorted(shown) == sorted(manual.TABLES)


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = {ROOT / "README.md"}
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / (name or page.name)).resolve()
            assert target.exists(), f"{page}: {name}"
            assert not anchor or anchor in anchors(PAGES[target]), f"{page}: {name}#{anchor}"
            linked.add(target)
    assert linked >= PAGES.keys()


def test_the_files_that_the_manual_and_the_code_name_exist():
    sources = {path: path.read_text("utf-8") for path in (ROOT / "modules").rglob("*.py")}
    for page, text in sources.items():
        for name in re.findall(r"docs/[\w/-]+\.md", text):
            assert (ROOT / name).exists(), f"{page}: {name}"
    for page, text in PAGES.items():
        for name in re.findall(r"`((?:tests|scpt[a-z]*)/[\w/.]+)`", text):
            assert (ROOT / name).exists() or (ROOT / "modules" / name).exists(), f"{page}: {name}"


def test_the_users_manual_stays_short():
    texts = [text for page, text in PAGES.items() if page.parent.name != "development"]
    assert sum(len(text.split()) for text in texts) <= 14_000


def test_every_limit_is_stated_with_its_true_value():
    page = PAGES[DOCS / "development/limits.md"]
    rows = re.findall(r"\| ([\d,.]+) ?(\w*)[^|]* \|(?:[^|\n]*\|)? `([\w.]+)\.(\w+)` \|$", page, re.MULTILINE)
    for number, unit, module, name in rows:
        stated = float(number.replace(",", "")) * {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30}.get(unit, 1)
        assert getattr(importlib.import_module(module), name) == stated, name
    assert len(rows) == page.count("` |\n")
    assert {name for name in vars(limits) if name.startswith("MAX_")} <= {row[3] for row in rows}

"""A MkDocs hook that gives the site the layout of the repository.

MkDocs publishes a single folder. The README, and the figures that pages take from `results/`, lie
outside `docs/`. With every file at its path in the repository, one relative link is right both on
the site and on a git host.
"""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
LINK_TARGET = re.compile(r"\]\(([^)#:]+)[)#]")  # A target with a colon is a URL.


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Return the theme's files, the README, the pages under `docs/`, and all that they link to."""
    pages = {"README.md", *(f"docs/{page.src_uri}" for page in files.documentation_pages())}
    linked = {path for page in pages for path in linked_files(page)}
    published = Files(file for file in files if file.src_dir != config.docs_dir)
    for path in sorted(pages | linked):
        published.append(File(path, str(ROOT), config.site_dir, config.use_directory_urls))
    return published


def linked_files(page: str) -> Iterator[str]:
    """Yield the path of each existing file that `page` links to. MkDocs reports the others."""
    for target in LINK_TARGET.findall((ROOT / page).read_text(encoding="utf-8")):
        path = posixpath.normpath(posixpath.join(posixpath.dirname(page), target))
        if (ROOT / path).is_file():
            yield path

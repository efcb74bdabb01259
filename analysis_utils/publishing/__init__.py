"""From results to pages: what a chapter calls, and the builder that makes a book of chapters."""

from analysis_utils.publishing.chapter import Chapter
from analysis_utils.publishing.explorer import explorer_html
from analysis_utils.publishing.hepdata import write_hepdata, write_workspaces
from analysis_utils.publishing.tables import cross_section_table
from analysis_utils.publishing.text import escape, with_error

__all__ = [
    "Chapter",
    "cross_section_table",
    "escape",
    "explorer_html",
    "with_error",
    "write_hepdata",
    "write_workspaces",
]

"""The report of a study as one self-contained page, and the page that links several."""

from profilewise.report.html.pages import index_page, report_page
from profilewise.report.summary import summary_sentences

__all__ = ["index_page", "report_page", "summary_sentences"]

"""A model's day as one HTML file to print or to mail: no script, and nothing fetched.

`facts` gathers the figures from the reports that the API serves, `story` puts them in sentences, `tables` and `charts`
lay them out, and `document` fills the template, which escapes all text.
"""

from daycast.briefing.document import CONTENT_POLICY, as_html
from daycast.briefing.facts import gather

__all__ = ["CONTENT_POLICY", "as_html", "gather"]

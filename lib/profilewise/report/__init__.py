"""Private: result tables, figures and the HTML report."""

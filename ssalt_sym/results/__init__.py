"""The summary of an analysis, and its views: text, warnings, plots and the report."""

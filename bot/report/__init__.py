"""One report, for a terminal, as JSON, as SARIF and as Markdown."""

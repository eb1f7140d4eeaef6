"""From a report to plain C, a shell command, and proof from the stock sanitizers that the command shows it."""

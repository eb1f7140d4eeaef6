"""What is said on GitHub: check runs, reviews, comments and threads."""

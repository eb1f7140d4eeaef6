"""Running inside a GitHub Actions workflow."""

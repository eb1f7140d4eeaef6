"""From a GitHub event to a review. The App, the Action and `factbot review` share this path."""

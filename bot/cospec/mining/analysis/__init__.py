"""What the text of a function says: its sites, and which values belong together."""

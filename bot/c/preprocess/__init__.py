"""Taking a file, and the files that it links with, through gcc's preprocessor."""

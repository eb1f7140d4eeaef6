"""C as text, before any compiler has read it: encodings, tokens, macros and file-level structure."""

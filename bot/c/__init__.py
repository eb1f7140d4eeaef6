"""C as data: text, build flags, and the typed program that libclang reads from them."""

"""From preprocessed C to the IR, with libclang. It reads a stranger's code, so it runs only in the sandbox."""

"""From declarations to operations: what each parameter is for, and so what may be passed to it."""

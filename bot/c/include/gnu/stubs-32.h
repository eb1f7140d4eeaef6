/* glibc ships this only with its 32-bit libraries. It lists unimplemented functions, so it can be empty. */

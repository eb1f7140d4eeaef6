"""Running a library as its callers do, before and after a change. The entry point is `engine.explore`."""

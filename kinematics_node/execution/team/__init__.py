"""Several arms of one robot, each with an executor, and all in one thread."""

"""A job, a sweep of jobs, and the metrics of their results."""

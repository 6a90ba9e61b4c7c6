"""The harness, which runs methods on data, stores the results and reports them."""

from experiments import legacy  # noqa: F401  (importing it redirects the old names)

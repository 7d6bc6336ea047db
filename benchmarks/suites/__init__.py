"""One module or package a suite, each with `run(bench)`."""

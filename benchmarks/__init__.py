"""Benchmarks: `python -m benchmarks [SUITE ...] [--data DIR]`. Each module of `benchmarks.suites` is one suite."""

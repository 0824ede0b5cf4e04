"""The benchmarks. Each module gives one `table`."""

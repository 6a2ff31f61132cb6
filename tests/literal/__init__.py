"""The papers' equations, written plainly: the oracle for tests and the baseline for benchmarks."""

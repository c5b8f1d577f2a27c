"""Coverage-guided fuzzing under AddressSanitizer. See docs/reference/testing.md."""

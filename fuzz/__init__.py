"""Coverage-guided fuzzing under AddressSanitizer. See docs/reliability.md."""

"""The one list of what needs an operator. It feeds status, `run --check`, a metric and an alert."""

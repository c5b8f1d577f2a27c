"""The control process: reference files, metrics, logs, the admin API and the console."""

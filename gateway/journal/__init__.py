"""The day's append-only record: resend store, recovery log and audit trail."""

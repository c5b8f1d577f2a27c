"""Routes, requests, reports, refusals, halts and recovery. No socket and no clock."""

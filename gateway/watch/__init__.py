"""Profit and loss, and the limits that are seen only after the event. It has no socket or clock."""

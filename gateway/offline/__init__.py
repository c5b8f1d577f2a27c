"""What needs no running gateway: checking an order, and auditing or replaying a journal."""

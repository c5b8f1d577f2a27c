"""B3's drop copy: its session, its store, and its comparison with the follower's book."""

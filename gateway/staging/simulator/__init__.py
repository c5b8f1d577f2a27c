"""A simulated B3. Only `server` touches a socket or reads the time."""

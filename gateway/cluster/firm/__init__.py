"""One kill switch and one set of limits for several gateways. No socket, and no clock."""

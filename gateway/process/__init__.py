"""The order process: sockets, timers, trade dates and the supervisor."""

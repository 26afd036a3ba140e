"""Where a system is not smooth: events, switches, knots and empty states."""

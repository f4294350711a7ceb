"""Networks, routing, places and population."""

"""`priced`: NFPs price their bandwidth and links, and the mother prices the backhaul."""

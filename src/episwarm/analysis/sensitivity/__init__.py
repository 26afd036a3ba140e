"""Which parameters move R0 and the outcomes, over the whole of their ranges."""

"""An ensemble of possible presents, run forward, and the outcomes that are read off it."""

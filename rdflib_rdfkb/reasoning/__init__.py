"""Rules as data, and the closure that they give as assertions come and go."""

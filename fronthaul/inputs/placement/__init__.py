"""Where nodes go when no file says so, and how many NFPs are needed."""

"""Planning a tape: candidates compete under one score, and the best is finished."""

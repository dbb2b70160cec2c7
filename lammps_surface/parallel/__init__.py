"""Work that is shared among ranks and threads: ghosts, messages and sums."""

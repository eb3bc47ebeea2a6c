"""Models declared as reactions: the host's side of kernels/equations/reactions.h."""

"""Compartment models declared as reactions: the host's side of kernels/reactions.h."""

"""SERIA, the agent model: the host's side. The model's logic is in kernels/."""

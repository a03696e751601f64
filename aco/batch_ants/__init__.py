"""The ants that build a line batch by batch, on a joint graph that is laid out around a plan."""

"""A plant's rules as the thesis's ants see them. They only steer, and the scorer finds the cost."""

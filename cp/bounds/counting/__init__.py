"""Bounds by counting cars and places. They need no graph."""

"""The exit statuses that several commands share."""

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

"""The exit statuses that several commands share."""

BAD_INPUT, INTERRUPTED = 2, 130

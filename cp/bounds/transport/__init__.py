"""The transport problem of a week: which stretch of the line each order goes to."""

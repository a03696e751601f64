"""The changed days that `what-if` tries, and that `check` makes again."""

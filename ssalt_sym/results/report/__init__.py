"""A result as files to hand in: a page to sign, tables to paste, and plots."""

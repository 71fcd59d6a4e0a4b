"""The ways in which a table can stand for a test, and the choice among them."""

"""What is derived from a model for people to read, and the checking of their equations."""

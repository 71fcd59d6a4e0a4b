"""One module a command. Each imports the scientific stack inside its function."""

"""Judge an equation that a user states about a model."""

"""The statement of a model: its parameters, family, rule, laws and censoring."""

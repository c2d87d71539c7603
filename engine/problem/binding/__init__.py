"""Binding a model to a record: its series, inputs, groups and times."""

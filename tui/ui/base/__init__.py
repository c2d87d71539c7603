"""What every widget builds on: the base app, actions, settings and themes."""

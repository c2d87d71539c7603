"""Rates with delays, events, inputs and switches, solved from one break to the next."""

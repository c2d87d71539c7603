"""The workbench without a screen: its state, its work and its sessions. No Textual here."""
